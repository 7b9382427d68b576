/** After this many poll intervals without a write, an entry's writer is gone. */
const abandonedAfterIntervals = 2.5;

/** Tells how long ago a cache entry was last written, even if clocks disagree. */
export class EntryAge {
  #fetchedAt = -1;
  #firstSeenAt = 0;

  /** Notes the fetch time that a read found, or that a write stored. */
  observe(fetchedAt: number): void {
    if (fetchedAt === this.#fetchedAt) return;
    this.#fetchedAt = fetchedAt;
    this.#firstSeenAt = performance.now();
  }

  /** How long this node has seen the entry unchanged. No clock can distort it. */
  get unchangedMs(): number {
    return performance.now() - this.#firstSeenAt;
  }

  /** Whether a writer that polls at this interval has stopped. */
  isAbandoned(intervalMs: number): boolean {
    return this.unchangedMs > intervalMs * abandonedAfterIntervals;
  }

  /** The longer of `unchangedMs` and its age by the clock, which may be ahead for ever. */
  get ms(): number {
    return Math.max(Date.now() - this.#fetchedAt, this.unchangedMs);
  }
}
