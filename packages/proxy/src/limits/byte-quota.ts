import { RequestError } from '../request-error.ts';

/** Counts the bytes that requests hold in memory, against one limit. */
export class ByteQuota {
  readonly #maxBytes: () => number;
  /** The bytes of each holder, the oldest first. */
  readonly #holders = new Map<object, number>();
  #usedBytes = 0;

  constructor(maxBytes: () => number) {
    this.#maxBytes = maxBytes;
  }

  get usedBytes(): number {
    return this.#usedBytes;
  }

  get freeBytes(): number {
    return this.#maxBytes() - this.#usedBytes;
  }

  /**
   * Adds to what `holder` has, and says whether the bytes fit. Those of the
   * oldest holder always do, so that one request finishes when all are growing,
   * even one that is larger than the quota.
   */
  acquire(holder: object, bytes: number): boolean {
    if (bytes > this.freeBytes) {
      const [oldest = holder] = this.#holders.keys();
      if (oldest !== holder) return false;
    }
    this.#holders.set(holder, (this.#holders.get(holder) ?? 0) + bytes);
    this.#usedBytes += bytes;
    return true;
  }

  /** Frees all that `holder` has, if it has anything. */
  release(holder: object): void {
    this.#usedBytes -= this.#holders.get(holder) ?? 0;
    this.#holders.delete(holder);
  }
}

export function tooManyBytes(): RequestError {
  return new RequestError(
    'busy',
    'the relay holds too many large bodies (limits.buffered_bytes).',
  );
}
