import { canonicalJson, type Configuration } from '@flagrelay/client';
import {
  compile,
  type Context,
  type FlagSet,
  type FormatName,
  type Result,
} from '@flagrelay/core';

/** A flag set with its environment's default attributes. */
export class Rules {
  readonly flags: FlagSet;
  readonly #tracked: ReadonlySet<string>;
  readonly #defaults: string;
  readonly #complete: (context: Context) => Context;

  /** Throws if the document is no flag document. */
  constructor({ document, format, defaultContext }: Configuration<FormatName>) {
    const flags = compile(document, { format });
    this.flags = flags;
    this.#tracked = new Set(
      flags.keys.filter((key) => flags.describe(key)?.track),
    );
    this.#defaults = canonicalJson(defaultContext);
    this.#complete = flags.withDefaults(defaultContext);
  }

  evaluate(key: string, context: Context, now?: number): Result {
    return this.flags.evaluate(key, this.#complete(context), now);
  }

  /** Every result at one moment. */
  evaluateAll(context: Context): Map<string, Result> {
    const now = Date.now();
    return new Map(
      this.flags.keys.map((key) => [key, this.evaluate(key, context, now)]),
    );
  }

  /** Whether the flag exists and its evaluations become events. */
  tracks(key: string): boolean {
    return this.#tracked.has(key);
  }

  /** The flags that were edited. New default attributes may touch any. */
  changedSince(earlier: Rules | undefined): string[] {
    if (!earlier) return [...this.flags.keys];
    const edited = this.flags.changedSince(earlier.flags);
    return earlier.#defaults === this.#defaults
      ? edited
      : [...new Set([...this.flags.keys, ...edited])];
  }
}
