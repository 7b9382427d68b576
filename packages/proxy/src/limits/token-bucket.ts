import type { RateLimitOptions } from '../options/rate-limit.ts';
import { RequestError } from '../request-error.ts';

/** One key's rate limit. */
export class TokenBucket {
  #tokens = Infinity;
  #filledAt = 0;

  /** Throws `RequestError` if the key has used it up. */
  spend({ per_second: rate, burst = Math.ceil(rate) }: RateLimitOptions): void {
    const now = performance.now();
    const earned = ((now - this.#filledAt) * rate) / 1000;
    this.#tokens = Math.min(burst, this.#tokens + earned);
    this.#filledAt = now;
    if (this.#tokens >= 1) {
      this.#tokens--;
      return;
    }
    throw new RequestError(
      'rate-limited',
      `this key is over ${rate} requests a second (rate_limit).`,
      Math.ceil((1 - this.#tokens) / rate),
    );
  }
}
