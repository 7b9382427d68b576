import type { Limits } from '../options/limits.ts';
import { Refusal } from './refusal.ts';

/** Requests up to this size are not counted: `limits.connections` bounds their sum. */
export const uncountedRequestBytes = 16 * 1024;
/** The same for answers. */
export const uncountedAnswerBytes = 64 * 1024;

// A long turn with few requests is a pause, such as a reload, and no overload.
const leastRequestsInTurn = 256;

/** What all transports share: the event loop's time, and memory for large bodies. */
export class Budget {
  readonly #limits: Limits;
  #bytes = 0;
  #requestsInTurn = 0;
  #turnStartedAt = 0;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  /**
   * Throws `Refusal` if a request has waited too long. One turn of the event
   * loop takes every request that is waiting, so its length is their delay, and
   * that of `/healthz`. Refusing is quick, and ends the turn sooner.
   */
  admit(now: number): void {
    if (this.#requestsInTurn++ === 0)
      setImmediate(() => (this.#requestsInTurn = 0));
    if (this.#requestsInTurn === leastRequestsInTurn) this.#turnStartedAt = now;
    if (
      this.#requestsInTurn > leastRequestsInTurn &&
      now - this.#turnStartedAt > this.#limits.queue_delay * 1000
    ) {
      throw new Refusal(
        'busy',
        'the relay is overloaded (limits.queue_delay).',
      );
    }
  }

  /** Says that the time up to now went into a reload, and not into requests. */
  forgivePause(): void {
    this.#turnStartedAt = performance.now();
  }

  /**
   * Counts `bytes` for a request that has `own` already, and says whether they
   * fit. One request alone always does; the limit on its body decides about it.
   */
  take(bytes: number, own: number): boolean {
    const fits =
      this.#bytes <= own || this.#bytes + bytes <= this.#limits.buffered_bytes;
    if (fits) this.#bytes += bytes;
    return fits;
  }

  giveBack(bytes: number): void {
    this.#bytes -= bytes;
  }
}

export function tooManyBytes(): Refusal {
  return new Refusal(
    'busy',
    'the relay holds too many large bodies (limits.buffered_bytes).',
  );
}

export function tooSlow({ body_timeout }: Limits): Refusal {
  return new Refusal(
    'too-slow',
    `the request did not arrive within ${body_timeout} s (limits.body_timeout).`,
  );
}
