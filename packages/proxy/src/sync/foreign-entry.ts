import { sameContent, type Snapshot } from '../environments/snapshot.ts';

/** After this many poll intervals without a write, an entry's writer is gone. */
export const abandonedAfterIntervals = 2.5;

export interface Comparison {
  /** The entry, as it was before the fetch. */
  readonly entry: Snapshot;
  readonly fetched: Snapshot;
  /** What this node served before the fetch. */
  readonly served: Snapshot | undefined;
  readonly isAbandoned: boolean;
}

/**
 * Decides what an online node does about an entry that was fetched with another
 * credential. That is either a key being rotated, whose entry must be taken over
 * for offline nodes to go on, or another deployment, whose entry must be left alone.
 */
export class ForeignEntry {
  #lastSeen: Snapshot | undefined;
  #lastComparison: Comparison | undefined;
  /** Set once the other credential is known to lead to other flags. */
  #isRival = false;

  /** Says whether the entry's flags have changed, which is a reason to fetch. */
  observe(entry: Snapshot): boolean {
    const previous = this.#lastSeen;
    this.#lastSeen = entry;
    return !previous || !sameContent(previous, entry);
  }

  mayTakeOver(comparison: Comparison): boolean {
    const { entry, fetched, served, isAbandoned } = comparison;
    const last = this.#lastComparison;
    this.#lastComparison = comparison;
    if (sameContent(entry, fetched) || (served && sameContent(entry, served))) {
      this.#isRival = false;
      return true;
    }
    // The other node fetched other flags between two equal fetches of this one.
    this.#isRival ||=
      last !== undefined &&
      sameContent(last.fetched, fetched) &&
      sameContent(last.entry, entry) &&
      last.entry.fetchedAt !== entry.fetchedAt;
    return isAbandoned && !this.#isRival;
  }
}
