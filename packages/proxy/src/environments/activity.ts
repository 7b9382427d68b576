import type { Result } from '@flagrelay/core';

const steps = 30;
const stepSeconds = 10;

/** Evaluations of the last five minutes, by flag and variant, for the console. */
export class Activity {
  readonly stepSeconds = stepSeconds;
  /** Each series is a ring, in which `#step` is being counted. */
  readonly #flags = new Map<string, Map<string, Uint32Array>>();
  readonly #timer = setInterval(() => {
    this.#advance();
  }, stepSeconds * 1000);
  #step = 0;

  count(key: string, { variant, value, errorCode }: Result): void {
    // Callers choose those keys, so there would be no end to them.
    if (errorCode === 'FLAG_NOT_FOUND') return;
    let variants = this.#flags.get(key);
    if (!variants)
      this.#flags.set(key, (variants = new Map<string, Uint32Array>()));
    const name = errorCode ?? variant ?? nameOf(value);
    let series = variants.get(name);
    if (!series) variants.set(name, (series = new Uint32Array(steps)));
    series[this.#step] = (series[this.#step] ?? 0) + 1;
  }

  /** For each variant, its counts from the oldest step to the present one. */
  of(key: string): Record<string, number[]> {
    const oldest = this.#step + 1;
    return Object.fromEntries(
      [...(this.#flags.get(key) ?? [])].map(([name, series]) => [
        name,
        [...series.subarray(oldest), ...series.subarray(0, oldest)],
      ]),
    );
  }

  close(): void {
    clearInterval(this.#timer);
  }

  #advance(): void {
    this.#step = (this.#step + 1) % steps;
    for (const [key, variants] of this.#flags) {
      for (const [name, series] of variants) {
        series[this.#step] = 0;
        if (series.every((count) => count === 0)) variants.delete(name);
      }
      if (variants.size === 0) this.#flags.delete(key);
    }
  }
}

function nameOf(value: Result['value']): string {
  if (value === undefined) return "caller's default";
  return typeof value === 'object' ? 'object' : String(value).slice(0, 40);
}
