import { getErrorMessage, warn, type ProviderOptions } from './options.ts';

/** Named as OpenFeature names its events. */
export type State = 'Ready' | 'Stale' | 'Error';

/** Turns the outcomes of polls into provider events, one for each change. */
export class ProviderHealth {
  /** Why the last poll failed, if it did. */
  problem: string | undefined;
  /** How many calls of `start` are under way. */
  running = 0;
  readonly #options: ProviderOptions;
  readonly #hasFlags: () => boolean;
  readonly #emit: (state: State, details: { message?: string }) => void;
  #announced: State = 'Ready';

  constructor(
    options: ProviderOptions,
    hasFlags: () => boolean,
    emit: (state: State, details: { message?: string }) => void,
  ) {
    this.#options = options;
    this.#hasFlags = hasFlags;
    this.#emit = emit;
  }

  /** Runs one poll and notes how it went, unless `signal` cut it short. */
  async watch(poll: () => Promise<void>, signal: AbortSignal): Promise<void> {
    try {
      await poll();
      if (signal.aborted) return;
      this.problem = undefined;
    } catch (error) {
      if (signal.aborted) return;
      const problem = getErrorMessage(error);
      if (problem !== this.problem) warn(this.#options, problem);
      this.problem = problem;
      throw error;
    } finally {
      this.#announce();
    }
  }

  /**
   * Runs a step whose outcome the SDK announces by itself, as ready or failed.
   * Throws if it leaves no flags. Stale flags are announced after the SDK's word.
   */
  async start(step: () => Promise<unknown>): Promise<void> {
    this.running++;
    try {
      await step();
    } finally {
      this.#announced = this.#hasFlags() ? 'Ready' : 'Error';
      this.running--;
      setTimeout(() => {
        this.#announce();
      });
    }
    if (!this.#hasFlags()) {
      throw new Error(`Flagrelay: ${this.problem ?? 'no flags yet.'}`);
    }
  }

  #announce(): void {
    const message = this.problem;
    const state = !this.#hasFlags() ? 'Error' : message ? 'Stale' : 'Ready';
    if (this.running > 0 || state === this.#announced) return;
    this.#announced = state;
    this.#emit(state, { message });
  }
}
