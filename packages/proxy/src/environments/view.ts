import {
  compile,
  type Context,
  type ErrorCode,
  type FlagSet,
  type Result,
} from '@flagrelay/core';
import { memoize } from '../memoize.ts';
import type { Activity } from './activity.ts';

/** Who is asking: client keys see less than server keys. */
export type Audience = 'server' | 'client';

/** Running counts of an environment's evaluations, which metrics read. */
export class EvaluationCounts {
  evaluations = 0;
  readonly errors = new Map<ErrorCode, number>();

  /** Kept only while there are admin keys. */
  activity: Activity | undefined;

  count(key: string, result: Result): void {
    this.evaluations++;
    this.activity?.count(key, result);
    this.#countError(result);
  }

  countAll(keys: readonly string[], results: readonly Result[]): void {
    this.evaluations += results.length;
    this.activity?.countAll(keys, results);
    for (const result of results) this.#countError(result);
  }

  #countError({ errorCode }: Result): void {
    if (errorCode) {
      this.errors.set(errorCode, (this.errors.get(errorCode) ?? 0) + 1);
    }
  }
}

// A hidden flag answers exactly as a missing one does.
const noFlags = compile({ flagrelay: 1, flags: {} });

// The real message quotes the flag's rules.
const redactedParseError: Result = Object.freeze({
  reason: 'ERROR',
  errorCode: 'PARSE_ERROR',
  errorMessage: "the flag has a problem, which the relay's log describes.",
});

// GO Feature Flag names the rule that matched in a result's metadata.
const withoutRuleName = memoize((result: Result): Result => {
  const entries = Object.entries(result.metadata ?? {}).filter(
    ([name]) => name !== 'evaluatedRuleName',
  );
  return { ...result, metadata: Object.fromEntries(entries) };
});

export interface ViewContext {
  readonly defaults: Context;
  readonly counts: EvaluationCounts;
  /** Told of each flag that a caller asked for by its key. */
  readonly record: (key: string, context: Context, result: Result) => void;
}

/** A flag set as one audience sees it, with the default attributes applied. */
export class View {
  readonly keys: readonly string[];
  readonly #flags: FlagSet;
  readonly #isClient: boolean;
  readonly #visible: ReadonlySet<string> | undefined;
  readonly #applyDefaults: (context: Context) => Context;
  readonly #counts: EvaluationCounts;
  readonly #record: ViewContext['record'];

  constructor(
    flags: FlagSet,
    audience: Audience,
    { defaults, counts, record }: ViewContext,
  ) {
    this.#isClient = audience === 'client';
    this.keys = this.#isClient
      ? flags.keys.filter((key) => flags.describe(key)?.client)
      : flags.keys;
    const hidesSome = this.keys.length < flags.keys.length;
    this.#visible = hidesSome ? new Set(this.keys) : undefined;
    this.#flags = flags;
    this.#applyDefaults = flags.withDefaults(defaults);
    this.#counts = counts;
    this.#record = record;
  }

  has(key: string): boolean {
    return this.#visible?.has(key) ?? this.#flags.describe(key) !== undefined;
  }

  /** Evaluates one flag for a caller who is about to use it. */
  evaluate(key: string, context: Context): Result {
    const result = this.peek(key, context);
    this.#record(key, context, result);
    return result;
  }

  /** Evaluates one flag and records nothing, as a stream does on each change. */
  peek(key: string, context: Context): Result {
    const flags = this.#visible?.has(key) === false ? noFlags : this.#flags;
    const result = flags.evaluate(key, this.#applyDefaults(context));
    this.#counts.count(key, result);
    return this.#redact(result);
  }

  /** Evaluates every flag at one moment, and gives what `map` makes of each. */
  evaluateAll<Item>(
    context: Context,
    map: (key: string, result: Result) => Item,
  ): Item[] {
    const { keys } = this;
    const results = this.#flags.evaluateAll(
      this.#applyDefaults(context),
      Date.now(),
      this.#isClient,
    );
    this.#counts.countAll(keys, results);
    return results.map((result, index) =>
      map(keys[index] ?? '', this.#redact(result)),
    );
  }

  /** Removes what a client key may not learn about the rules. */
  #redact(result: Result): Result {
    if (!this.#isClient) return result;
    if (result.errorCode === 'PARSE_ERROR') return redactedParseError;
    return result.metadata?.evaluatedRuleName === undefined
      ? result
      : withoutRuleName(result);
  }
}

/**
 * Wraps an encoder so that it runs once for each result. A flag has few, and a
 * flag set hands out the same objects for as long as it lives.
 */
export function encodeOnce<Encoded>(
  encode: (key: string, result: Result) => Encoded,
): (key: string, result: Result) => Encoded {
  const known = new WeakMap<Result, { key: string; encoded: Encoded }>();
  return (key, result) => {
    const entry = known.get(result);
    if (entry?.key === key) return entry.encoded;
    const encoded = encode(key, result);
    if (result.errorCode !== 'FLAG_NOT_FOUND') {
      known.set(result, { key, encoded });
    }
    return encoded;
  };
}
