import type { Result } from '@flagrelay/core';

const steps = 30;
const stepSeconds = 10;

/** The evaluations of one flag that gave one variant. */
interface Series {
  readonly name: string;
  /** The count of the present step. */
  current: number;
  /** The counts of the earlier steps, oldest first. */
  readonly past: number[];
}

/** Evaluations of the last five minutes, by flag and variant, for the console. */
export class Activity {
  readonly stepSeconds = stepSeconds;
  /** A flag has few variants, and a short list is faster to search than a map. */
  readonly #flags = new Map<string, Series[]>();
  /** The series of each list of keys, so that `countAll` looks up no key. */
  #byKeys = new WeakMap<readonly string[], Series[][]>();
  readonly #timer = setInterval(() => {
    this.#advance();
  }, stepSeconds * 1000);

  count(key: string, result: Result): void {
    // Callers choose those keys, so there would be no end to them.
    if (result.errorCode === 'FLAG_NOT_FOUND') return;
    increment(this.#getOrAdd(key), result);
  }

  /** Counts one result for each of `keys`, which must not change afterwards. */
  countAll(keys: readonly string[], results: readonly Result[]): void {
    let flags = this.#byKeys.get(keys);
    if (!flags) {
      flags = keys.map((key) => this.#getOrAdd(key));
      this.#byKeys.set(keys, flags);
    }
    results.forEach((result, index) => {
      increment(flags[index] ?? [], result);
    });
  }

  /** For each variant, its counts from the oldest step to the present one. */
  getCounts(key: string): Record<string, number[]> {
    return Object.fromEntries(
      (this.#flags.get(key) ?? []).map(({ name, past, current }) => [
        name,
        [...past, current],
      ]),
    );
  }

  close(): void {
    clearInterval(this.#timer);
  }

  #getOrAdd(key: string): Series[] {
    let variants = this.#flags.get(key);
    if (!variants) this.#flags.set(key, (variants = []));
    return variants;
  }

  #advance(): void {
    this.#byKeys = new WeakMap();
    for (const [key, variants] of this.#flags) {
      for (const series of variants) {
        series.past.shift();
        series.past.push(series.current);
        series.current = 0;
      }
      const active = variants.filter(({ past }) => past.some(Boolean));
      if (active.length > 0) this.#flags.set(key, active);
      else this.#flags.delete(key);
    }
  }
}

function increment(variants: Series[], result: Result): void {
  const name = result.errorCode ?? result.variant ?? describe(result.value);
  const series = variants.find((each) => each.name === name);
  if (series) series.current++;
  else
    variants.push({ name, current: 1, past: Array<number>(steps - 1).fill(0) });
}

function describe(value: Result['value']): string {
  if (value === undefined) return "caller's default";
  return typeof value === 'object' ? 'object' : String(value).slice(0, 40);
}
