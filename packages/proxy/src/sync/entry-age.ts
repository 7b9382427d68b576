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

  /** The longer of that and its age by the clock, which may be ahead for ever. */
  get ms(): number {
    return Math.max(Date.now() - this.#fetchedAt, this.unchangedMs);
  }
}
