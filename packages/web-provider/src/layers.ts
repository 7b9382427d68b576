import { createOverrides, sameOutcome, type Outcome } from '@flagrelay/client';
import {
  listFreezeLevels,
  type FlagrelayWebProviderOptions,
  type FreezeLevel,
} from './options.ts';

/** Where a set of results came from. */
export type Origin = 'relay' | 'storage' | 'bootstrap';

/** What a page would get for one flag, and why. */
export interface FlagState extends Outcome {
  /** The flag's key. */
  readonly key: string;
  /** Where the result came from. */
  readonly origin: Origin | 'override' | 'frozen';
}

/** What a page sees: overrides, over frozen values, over the results in use. */
export class Layers {
  readonly overrides: Map<string, Outcome>;
  readonly frozen = new Map<string, Outcome>();
  results: ReadonlyMap<string, Outcome> | undefined;
  origin: Origin = 'relay';
  readonly #levels: ReadonlyMap<string, FreezeLevel>;
  readonly #onChange: (keys: string[]) => void;

  constructor(
    options: FlagrelayWebProviderOptions,
    onChange: (keys: string[]) => void,
  ) {
    this.overrides = createOverrides(options);
    this.#levels = listFreezeLevels(options);
    this.#onChange = onChange;
  }

  /** Gives a flag's result to a caller who will use it, which may freeze it. */
  read(key: string): Outcome | undefined {
    const held = this.overrides.get(key) ?? this.frozen.get(key);
    if (held) return held;
    const outcome = this.results?.get(key);
    if (!outcome || outcome.errorCode) return outcome;
    if (this.#getLevel(key) !== 'none') this.frozen.set(key, outcome);
    return outcome;
  }

  /** Every flag as it would be read, with no effect on any. */
  states(): Map<string, FlagState> {
    const states = new Map<string, FlagState>();
    for (const [origin, layer = []] of [
      [this.origin, this.results],
      ['frozen', this.frozen],
      ['override', this.overrides],
    ] as const) {
      for (const [key, it] of layer) states.set(key, { ...it, key, origin });
    }
    return states;
  }

  /** Runs `edit`, and tells of the flags that a page would see differently. */
  change(edit: () => void): void {
    const before = this.states();
    edit();
    const after = this.states();
    const keys = [...new Set([...after.keys(), ...before.keys()])].filter(
      (key) => !sameOutcome(before.get(key), after.get(key)),
    );
    if (keys.length > 0) this.#onChange(keys);
  }

  /** Lets go of the frozen flags that `matches` picks. */
  thaw(matches: (key: string, level: FreezeLevel) => boolean): void {
    this.change(() => {
      for (const key of this.frozen.keys()) {
        if (matches(key, this.#getLevel(key))) this.frozen.delete(key);
      }
    });
  }

  #getLevel(key: string): FreezeLevel {
    return this.#levels.get(key) ?? this.#levels.get('*') ?? 'none';
  }
}
