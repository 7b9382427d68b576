import { backoffMs, jitter, RetryAfterError } from './backoff.ts';
import { setLongTimeout } from './timers.ts';

/** Why a poll runs: its time came, a change was hinted at, or someone asked. */
export type Trigger = 'interval' | 'wake' | 'refresh';

export interface PollerOptions {
  /** One attempt. It throws to fail, with `RetryAfterError` to name a wait. */
  readonly poll: (trigger: Trigger) => Promise<void>;
  /** `Infinity` polls only on request and after a failure. */
  readonly intervalMs: number;
  /** The longest wait between failed attempts. */
  readonly maxBackoffMs: number;
  /** The least time between the starts of two requested polls. */
  readonly spacingMs?: number;
  /**
   * Whether `refresh` also obeys a `RetryAfterError`. During the wait it then resolves
   * to `false` at once, and the poll runs when the wait is over.
   */
  readonly defersRefresh?: boolean;
  /** Stops the poller and clears its timer. */
  readonly signal: AbortSignal;
}

/**
 * Runs one poll at a time. Requests that come during a poll share the next one,
 * so a burst causes few polls and its last change is never missed.
 */
export class Poller {
  readonly #options: PollerOptions;
  #trigger: Trigger = 'interval';
  #waiting: ((succeeded: boolean) => void)[] = [];
  #running = false;
  #failures = 0;
  #dueAt = 0;
  #retryAt = 0;
  #spacedUntil = 0;
  #cancelTimer: (() => void) | undefined;

  /** The first poll starts at once. */
  constructor(options: PollerOptions) {
    this.#options = options;
    options.signal.addEventListener('abort', () => {
      this.#schedule();
    });
    this.#schedule();
  }

  /** Polls soon, but not before the time that a `RetryAfterError` named. */
  wake(): void {
    if (this.#trigger !== 'interval') return;
    this.#trigger = 'wake';
    this.#schedule();
  }

  /** Says whether a poll that starts after this call succeeds. */
  refresh(): Promise<boolean> {
    return new Promise((resolve) => {
      this.#waiting.push(resolve);
      if (this.#trigger === 'refresh' && !this.#options.signal.aborted) return;
      this.#trigger = 'refresh';
      this.#schedule();
    });
  }

  #schedule(): void {
    this.#cancelTimer?.();
    if (this.#options.signal.aborted) {
      for (const resolve of this.#waiting.splice(0)) resolve(false);
      return;
    }
    const isDeferred =
      this.#options.defersRefresh && performance.now() < this.#retryAt;
    if (isDeferred && this.#trigger === 'refresh') {
      this.#trigger = 'wake';
      for (const resolve of this.#waiting.splice(0)) resolve(false);
    }
    const startAt = {
      interval: Math.max(this.#dueAt, this.#retryAt),
      wake: Math.max(this.#spacedUntil, this.#retryAt),
      refresh: this.#spacedUntil,
    }[this.#trigger];
    if (this.#running || startAt === Infinity) return;
    this.#cancelTimer = setLongTimeout(
      () => void this.#run(),
      startAt - performance.now(),
    );
  }

  async #run(): Promise<void> {
    const { poll, intervalMs, maxBackoffMs, spacingMs = 0 } = this.#options;
    const trigger = this.#trigger;
    const waiting = this.#waiting.splice(0);
    this.#trigger = 'interval';
    this.#running = true;
    if (trigger !== 'interval') {
      this.#spacedUntil = performance.now() + spacingMs;
    }
    try {
      await poll(trigger);
      this.#failures = 0;
      this.#retryAt = 0;
      this.#dueAt = performance.now() + jitter(intervalMs);
    } catch (error) {
      const now = performance.now();
      const firstMs = Math.min(intervalMs, 1000);
      this.#dueAt = now + backoffMs(++this.#failures, firstMs, maxBackoffMs);
      if (error instanceof RetryAfterError)
        this.#retryAt = now + error.retryAfterMs;
    }
    this.#running = false;
    for (const resolve of waiting) resolve(this.#failures === 0);
    this.#schedule();
  }
}
