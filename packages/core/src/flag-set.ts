import { Compilation } from './compiler/compilation.ts';
import { addUsers, findChangedParts } from './compiler/dependencies.ts';
import { Field } from './compiler/field.ts';
import type { Flag, Format } from './compiler/format.ts';
import {
  DocumentError,
  CompileError,
  quote,
  type Problem,
} from './compiler/problem.ts';
import {
  runAtOnce,
  runInSlices,
  type Pause,
  type Steps,
} from './compiler/steps.ts';
import { didYouMean } from './compiler/suggestion.ts';
import { compileDefaults } from './default-context.ts';
import {
  detectFormat,
  formatNames,
  formats,
  isFormatName,
  requireRoot,
  type FormatName,
} from './formats.ts';
import type { JsonValue } from './json.ts';
import {
  createErrorResult,
  EvaluationError,
  type Context,
  type Result,
} from './result.ts';

/** Options of `compile`. */
export interface CompileOptions {
  /** The document's format. Without it, the document's shape decides. */
  readonly format?: FormatName;
}

/** What a flag set knows about one flag besides its results. */
export interface FlagDescription {
  /** Whether client keys see the flag. */
  readonly client: boolean;
  /** Whether its evaluations become events. */
  readonly track: boolean;
  /** The flag as the document has it. */
  readonly definition: JsonValue;
}

/** A segment, a prerequisite or another part of a document that a flag uses. */
export interface Dependency {
  /** Such as `segment` or `flag`. */
  readonly kind: string;
  /** Its name in the document. */
  readonly key: string;
  /** The part as the document has it. */
  readonly definition: JsonValue;
}

/**
 * Compiles a flag document. An invalid flag is listed in `problems` and answers
 * with its own error; a value that is not a flag document throws `DocumentError`.
 */
export function compile(
  document: unknown,
  options: CompileOptions = {},
): FlagSet {
  return runAtOnce(compileInSteps(document, options));
}

/**
 * Like `compile`, but awaits `pause` every few milliseconds, so that a server
 * keeps answering. The document must not change until the promise settles.
 * @internal
 */
export function compileInSlices(
  document: unknown,
  options: CompileOptions,
  pause: Pause,
): Promise<FlagSet> {
  return runInSlices(compileInSteps(document, options), pause);
}

function* compileInSteps(
  document: unknown,
  options: CompileOptions,
): Steps<FlagSet> {
  const root = requireRoot(document);
  const name: string = options.format ?? detectFormat(root);
  if (!isFormatName(name)) {
    throw new DocumentError(
      `there is no format ${quote(name)}.${didYouMean(name, formatNames)}`,
    );
  }
  yield;
  const compilation = new Compilation();
  try {
    const flags = yield* formats[name].compile(new Field(root), compilation);
    compilation.finish();
    return new FlagSet(name, flags, compilation);
  } catch (error) {
    if (!(error instanceof CompileError)) throw error;
    throw new DocumentError(
      `the ${name} document ${error.message}`,
      error.path,
    );
  }
}

function evaluateFlag(flag: Flag, context: Context, now: number): Result {
  try {
    return flag.evaluate(context, now);
  } catch (error) {
    if (error instanceof EvaluationError) return error.result;
    const cause = error instanceof Error ? error.message : 'unknown cause';
    return createErrorResult('GENERAL', `${flag.part.name} failed: ${cause}`);
  }
}

const noContext: Context = Object.freeze({});

/** A compiled document. It evaluates synchronously and does no I/O. */
export class FlagSet {
  /** The document's format. */
  readonly format: FormatName;
  /** The keys of all flags, in the document's order. */
  readonly keys: readonly string[];
  /** What is wrong in the document. */
  readonly problems: readonly Problem[];
  readonly #flags = new Map<string, Flag>();
  readonly #all: readonly Flag[];
  readonly #forClients: readonly Flag[];
  readonly #compilation: Compilation;
  readonly #changedKeys = new WeakMap<FlagSet, readonly string[]>();

  constructor(format: FormatName, flags: Flag[], compilation: Compilation) {
    for (const flag of flags) this.#flags.set(flag.part.key, flag);
    this.#all = [...this.#flags.values()];
    this.#forClients = this.#all.filter(({ client }) => client);
    this.#compilation = compilation;
    this.format = format;
    this.keys = Object.freeze([...this.#flags.keys()]);
    this.problems = Object.freeze(compilation.problems);
  }

  /**
   * Returns a flag's result, and never throws. `now` is a date or milliseconds
   * since 1970, and defaults to the present.
   */
  evaluate(key: string, context?: Context | null, now?: number | Date): Result {
    const flag = this.#flags.get(key);
    if (!flag) {
      return createErrorResult(
        'FLAG_NOT_FOUND',
        `there is no flag ${quote(key)}.`,
      );
    }
    return this.#compilation.cache.run(() =>
      evaluateFlag(flag, context ?? noContext, (now ?? Date.now()).valueOf()),
    );
  }

  /**
   * The result of each flag at one moment, in the order of `keys`. With
   * `clientOnly`, of those that client keys see. A segment or condition that
   * several flags share is evaluated once.
   * @internal
   */
  evaluateAll(context: Context, now: number, clientOnly = false): Result[] {
    const flags = clientOnly ? this.#forClients : this.#all;
    return this.#compilation.cache.run(() =>
      flags.map((flag) => evaluateFlag(flag, context, now)),
    );
  }

  /**
   * The first moment after `now`, in milliseconds since 1970, at which a result
   * may change by the clock alone, or `undefined` if there is none.
   */
  nextChangeAt(now: number | Date = Date.now()): number | undefined {
    return this.#compilation.timeline.nextChangeAt(now.valueOf());
  }

  /**
   * Describes a flag, or returns `undefined` if there is no such flag.
   * @internal
   */
  describe(key: string): FlagDescription | undefined {
    const flag = this.#flags.get(key);
    if (!flag) return undefined;
    const { client, track, part } = flag;
    return { client, track, definition: part.definition };
  }

  /**
   * All that a flag uses, directly or not.
   * @internal
   */
  dependenciesOf(key: string): Dependency[] {
    const used = new Set(this.#flags.get(key)?.part.uses.keys());
    for (const part of used) {
      for (const inner of part.uses.keys()) used.add(inner);
    }
    return [...used].map(({ kind, key, definition }) => ({
      kind,
      key,
      definition,
    }));
  }

  /**
   * The keys of the flags that were added, removed or edited since `earlier`.
   * An edit to a segment or prerequisite counts for every flag that uses it.
   * @internal
   */
  changedSince(earlier: FlagSet): string[] {
    return runAtOnce(this.#compare(earlier));
  }

  /**
   * Like `changedSince`, but awaits `pause` every few milliseconds. Both keep
   * their answer, so that a later `changedSince(earlier)` returns at once.
   * @internal
   */
  changedSinceInSlices(earlier: FlagSet, pause: Pause): Promise<string[]> {
    return runInSlices(this.#compare(earlier), pause);
  }

  *#compare(earlier: FlagSet): Steps<string[]> {
    const known = this.#changedKeys.get(earlier);
    if (known) return [...known];
    const comparable =
      earlier.format === this.format ? earlier.#compilation.parts : [];
    const changed = yield* findChangedParts(
      comparable,
      this.#compilation.parts,
    );
    const keys = [
      ...this.#all
        .filter(({ part }) => changed.has(part))
        .map(({ part }) => part.key),
      ...earlier.keys.filter((key) => !this.#flags.has(key)),
    ];
    this.#changedKeys.set(earlier, keys);
    return [...keys];
  }

  /**
   * The document's segments by key, as it has them.
   * @internal
   */
  segments(): Map<string, JsonValue> {
    return new Map(
      this.#compilation.parts
        .filter(({ kind }) => kind === 'segment')
        .map(({ key, definition }) => [key, definition]),
    );
  }

  /**
   * The keys of the flags and segments that use one, directly or not.
   * @internal
   */
  usage(
    kind: 'flag' | 'segment',
    key: string,
  ): { flags: string[]; segments: string[] } {
    const { parts } = this.#compilation;
    const used = parts.filter((part) => part.kind === kind && part.key === key);
    const reached = runAtOnce(addUsers(used, parts));
    const listKeys = (wanted: string): string[] =>
      parts
        .filter(
          (part) =>
            part.kind === wanted && reached.has(part) && !used.includes(part),
        )
        .map((part) => part.key);
    return { flags: listKeys('flag'), segments: listKeys('segment') };
  }

  /**
   * Returns a function that adds the `defaults` that a context lacks.
   * @internal
   */
  withDefaults(defaults: Context): (context: Context) => Context {
    const format: Format = formats[this.format];
    return compileDefaults(defaults, format.synonyms);
  }
}
