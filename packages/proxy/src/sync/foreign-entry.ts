import { sameContent, type Snapshot } from '../environments/snapshot.ts';

export interface Comparison {
  /** The entry, as it was before the fetch. */
  readonly entry: Snapshot;
  readonly fetched: Snapshot;
  /** What this node served before the fetch. */
  readonly served: Snapshot | undefined;
  readonly isAbandoned: boolean;
}

/** With `wait` and `conflict`, the node writes beside the entry. Only `conflict` warns. */
export type ForeignDecision = 'take-over' | 'wait' | 'conflict';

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

  decide(comparison: Comparison): ForeignDecision {
    const { entry, fetched, served, isAbandoned } = comparison;
    const last = this.#lastComparison;
    this.#lastComparison = comparison;
    const isEqual = sameContent(entry, fetched);
    if (isEqual || (served && sameContent(entry, served))) {
      this.#isRival = false;
      // Release 0.1.0 names no credential, so its entries count as anyone's.
      const isUnmarked = entry.credential === undefined;
      const isRotated = isEqual && served?.credential === entry.credential;
      // Equal flags may part later, and offline nodes would then follow the wrong ones.
      return isUnmarked || isRotated || isAbandoned ? 'take-over' : 'wait';
    }
    // The other node fetched other flags between two equal fetches of this one.
    this.#isRival ||=
      last !== undefined &&
      sameContent(last.fetched, fetched) &&
      sameContent(last.entry, entry) &&
      last.entry.fetchedAt !== entry.fetchedAt;
    return isAbandoned && !this.#isRival ? 'take-over' : 'conflict';
  }
}
