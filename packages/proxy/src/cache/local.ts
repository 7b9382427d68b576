import {
  restamped,
  sameContent,
  type Loaded,
} from '../environments/snapshot.ts';
import type { Source } from '../environments/source.ts';
import {
  outcomeOf,
  type Updater,
  type UpdaterContext,
} from '../environments/updater.ts';
import { EntryAge } from './entry-age.ts';
import type { Entry, WriteOutcome } from './entry.ts';
import { abandonedAfterIntervals } from './foreign-entry.ts';

const mostAttempts = 3;

/**
 * An online node whose source is on its own disk. It serves that whatever the
 * cache holds, and shares it for offline nodes. The latest edit wins the entry,
 * and keeps it for as long as a node that has those flags renews it.
 */
export function localUpdater(
  { holding, signal }: UpdaterContext,
  source: Source,
  entry: Entry,
  intervalMs: number,
): Updater {
  /** The time under which this node's flags are, or should be, in the cache. */
  let time = Date.now();
  const age = new EntryAge();

  /** `edit` is new, `unchanged` was just read again, and `stale` could not be. */
  type State = 'edit' | 'unchanged' | 'stale';

  /** Says whether other nodes may still be unaware of these flags. */
  async function share(held: Loaded, state: State): Promise<boolean> {
    for (let attempt = 0; attempt < mostAttempts; attempt++) {
      const found = await entry.read(held).catch(() => undefined);
      if (!found) return true;
      const cached = found.loaded?.snapshot;
      age.observe(cached?.fetchedAt ?? 0);
      const write = (): Promise<WriteOutcome> =>
        found.replace(restamped(held, time).snapshot);
      const afterCached = Math.max(Date.now(), (cached?.fetchedAt ?? 0) + 1);

      if (cached && sameContent(cached, held.snapshot)) {
        const renews = age.ms >= intervalMs * 0.9 && state !== 'stale';
        time = renews ? afterCached : cached.fetchedAt;
        if (renews) await write();
        else entry.settle();
        age.observe(time);
        return false;
      }
      const isAbandoned =
        state === 'unchanged' &&
        age.unchangedMs > intervalMs * abandonedAfterIntervals;
      if (state === 'edit' || isAbandoned) time = afterCached;
      if (cached && cached.fetchedAt >= time) {
        entry.settle();
        return false;
      }
      if ((await write()) !== 'lost') return true;
    }
    return false;
  }

  return {
    async update() {
      const held = holding.current;
      const fetched = await source
        .fetch(held?.snapshot, signal)
        .catch(async (error: unknown) => {
          if (held) await share(held, 'stale');
          throw error;
        });
      const loaded = fetched ?? held;
      if (!loaded) return outcomeOf(fetched);
      const before = holding.take(loaded, 'source');
      const isEdit = before !== undefined || holding.isStarting;
      if (isEdit) time = Math.max(Date.now(), time + 1);
      if (await share(loaded, isEdit ? 'edit' : 'unchanged')) {
        holding.announce(before, loaded);
      }
      return outcomeOf(fetched);
    },
  };
}
