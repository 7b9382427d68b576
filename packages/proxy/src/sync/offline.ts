import type { Logger } from 'pino';
import {
  sameContent,
  type CompiledSnapshot,
} from '../environments/snapshot.ts';
import type { CacheEntry } from './cache-entry.ts';
import { getFetchTime } from './decision.ts';
import { EntryAge } from './entry-age.ts';
import type { Updater, UpdaterContext } from './updater.ts';

/** A fetch time this far ahead comes from a clock that is simply wrong. */
const implausibleMs = 300_000;

/**
 * An offline node: it serves the entry, never writes it, and announces nothing.
 * Its `credential` may be a placeholder, so it counts only once flags have come with it.
 */
export function createOfflineUpdater(
  { state, wake }: UpdaterContext,
  entry: CacheEntry,
  credential: string | undefined,
  log: Logger,
): Updater {
  const sideEntry = credential ? entry.sideEntry(credential) : undefined;
  const sideAge = new EntryAge();
  let isProven = state.current?.snapshot.credential === credential;
  /** Another credential that led to the flags in use, as a rotated key does. */
  let successor: string | undefined;
  /** The credential whose flags it last took without proof. */
  let unproven: string | undefined;
  let earlierTime = Infinity;
  entry.watch(wake);
  sideEntry?.watch(wake);

  /** Chooses between an entry of another credential and the one beside it. */
  async function choose(
    foreign: CompiledSnapshot,
    side: CacheEntry,
  ): Promise<CompiledSnapshot> {
    const held = state.current;
    const { compiled: own } = await side.read(held);
    const theirs = foreign.snapshot.credential;
    sideAge.observe(getFetchTime(own));
    // A rotation leaves behind what the last nodes with the old key wrote.
    const isLeftOver =
      theirs !== undefined &&
      theirs === successor &&
      sideAge.isAbandoned(own?.snapshot.pollIntervalMs ?? Infinity);
    if (own && !isLeftOver && !sameContent(own.snapshot, foreign.snapshot)) {
      entry.reportConflict('this node follows the nodes that have its own');
      return own;
    }
    if (held && sameContent(held.snapshot, foreign.snapshot)) {
      successor = theirs ?? successor;
    }
    if (!isProven && !own && theirs !== undefined && theirs !== unproven) {
      unproven = theirs;
      log.warn(
        "this node serves flags that were fetched with another credential, since no online node has written any with its own. That is expected if its key is a placeholder. If the key is real, these may be another deployment's flags: give each deployment its own cache.prefix",
      );
    }
    if (!isProven || theirs === undefined || theirs === successor) {
      return foreign;
    }
    throw new Error(
      "the cache entry was fetched with another credential than this node's. If the key was rotated, give this node the new one. If two deployments share this cache, give each its own cache.prefix",
    );
  }

  async function read(): Promise<CompiledSnapshot> {
    const { compiled, corruption } = await entry.read(state.current);
    if (!compiled) {
      throw new Error(
        corruption ??
          'the cache has no entry for this source. An online node with the same environment id, source and cache.prefix writes it. A file must have the same absolute path on both',
      );
    }
    const isForeign = sideEntry && compiled.snapshot.credential !== credential;
    const chosen = isForeign ? await choose(compiled, sideEntry) : compiled;
    if (chosen === compiled) entry.settle();
    isProven ||= chosen.snapshot.credential === credential;
    return chosen;
  }

  return {
    async update() {
      const compiled = await read();
      const held = state.current;
      const { fetchedAt } = compiled.snapshot;
      const heldTime = held?.snapshot.fetchedAt ?? -1;
      const isSame = held && sameContent(held.snapshot, compiled.snapshot);
      // Such a time must not shut out, for good, an entry that is being renewed.
      const outlives =
        heldTime > Date.now() + implausibleMs && fetchedAt > earlierTime;
      earlierTime = fetchedAt;

      if (fetchedAt > heldTime || outlives) state.serve(compiled, 'cache');
      else if (isSame) state.serve(held, 'cache');
      else throw new Error('the cache entry is older than the flags in use');
      return isSame
        ? 'config from cache not modified'
        : 'reload from cache succeeded';
    },
  };
}
