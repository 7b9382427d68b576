import {
  sameContent,
  type CompiledSnapshot,
} from '../environments/snapshot.ts';

/** How what a node holds relates to the cache. */
export type CacheRelation =
  /** It was the entry once, so an entry with a later time came after it. */
  | { readonly kind: 'shared' }
  /** It is from the disk, or from before a reload. */
  | { readonly kind: 'restored' }
  /** The node fetched it and could not write it. */
  | {
      readonly kind: 'unshared';
      /** The time of the entry that was read before the fetch, if one could be. */
      readonly after: number | undefined;
      readonly endedAt: number;
    };

/** Serve the entry, write over it, let the source decide, or do nothing. */
export type SyncDecision = 'adopt' | 'restore' | 'ask' | 'wait';

/** The fetch time, or 0 for no snapshot. */
export function getFetchTime(compiled: CompiledSnapshot | undefined): number {
  return compiled?.snapshot.fetchedAt ?? 0;
}

/**
 * What an online node does about the entry. Where the order of the two is in
 * doubt the source decides, and the nodes' clocks only if `canAsk` is false.
 */
export function decideSync(
  cached: CompiledSnapshot | undefined,
  held: CompiledSnapshot | undefined,
  relation: CacheRelation,
  canAsk: boolean,
): SyncDecision {
  if (!held) return cached ? 'adopt' : 'wait';
  if (cached && sameContent(cached.snapshot, held.snapshot)) return 'adopt';
  // Flags of an unknown credential never replace those of this node's own.
  if (held.snapshot.credential !== cached?.snapshot.credential && cached) {
    return 'adopt';
  }
  const [cachedTime, heldTime] = [getFetchTime(cached), getFetchTime(held)];

  if (relation.kind === 'unshared') {
    if (relation.after === cachedTime) return 'restore';
    if (canAsk) return 'ask';
    if (cachedTime > Math.max(heldTime, relation.endedAt)) return 'adopt';
  } else {
    if (cachedTime > heldTime) return 'adopt';
    if (!cached && relation.kind === 'shared') return 'restore';
    // A backup, or else newer flags from an SDK whose clock is behind.
    if (canAsk) return 'ask';
  }
  return cachedTime < heldTime ? 'restore' : 'wait';
}
