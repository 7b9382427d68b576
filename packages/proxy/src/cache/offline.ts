import { sameContent } from '../environments/snapshot.ts';
import type { Updater, UpdaterContext } from '../environments/updater.ts';
import type { Entry } from './entry.ts';

/** A fetch time this far ahead comes from a clock that is simply wrong. */
const implausibleMs = 300_000;

/** An offline node: it serves the entry, never writes it, and announces nothing. */
export function offlineUpdater(
  { holding, wake }: UpdaterContext,
  entry: Entry,
): Updater {
  let earlierTime = Infinity;
  entry.watch(wake);
  return {
    async update() {
      const held = holding.current;
      const { loaded, corruption } = await entry.read(held);
      if (!loaded) {
        throw new Error(
          corruption ??
            'the cache has no entry for this source. An online node with the same environment id and source writes it',
        );
      }
      const { fetchedAt } = loaded.snapshot;
      const heldTime = held?.snapshot.fetchedAt ?? -1;
      const isSame = held && sameContent(held.snapshot, loaded.snapshot);
      // Such a time must not shut out, for good, an entry that is being renewed.
      const outlives =
        heldTime > Date.now() + implausibleMs && fetchedAt > earlierTime;
      earlierTime = fetchedAt;

      if (fetchedAt > heldTime || outlives) holding.take(loaded, 'cache');
      else if (isSame) holding.take(held, 'cache');
      else throw new Error('the cache entry is older than the flags in use');
      return isSame
        ? 'config from cache not modified'
        : 'reload from cache succeeded';
    },
  };
}
