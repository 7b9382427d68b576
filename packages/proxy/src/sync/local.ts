import {
  withFetchTime,
  sameContent,
  type CompiledSnapshot,
} from '../environments/snapshot.ts';
import type { Arrival } from './announcement.ts';
import type { CacheEntry, WriteOutcome } from './cache-entry.ts';
import { EntryAge } from './entry-age.ts';
import type { SourceReader } from './source-reader.ts';
import { describeFetch, type Updater, type UpdaterContext } from './updater.ts';

const maxAttempts = 3;

/**
 * An online node whose source is on its own disk. It serves that whatever the
 * cache holds, and shares it for offline nodes. The latest edit wins the entry,
 * and keeps it for as long as a node that has those flags renews it.
 */
export function createLocalUpdater(
  { state, signal }: UpdaterContext,
  reader: SourceReader,
  entry: CacheEntry,
  intervalMs: number,
): Updater {
  /** The time under which this node's flags are, or should be, in the cache. */
  let time = Date.now();
  const age = new EntryAge();

  /** `edit` is new, `unchanged` was just read again, and `stale` could not be. */
  type Freshness = 'edit' | 'unchanged' | 'stale';

  /** Writes the flags if they are due, and says whether another node came first. */
  async function share(
    held: CompiledSnapshot,
    freshness: Freshness,
  ): Promise<Arrival> {
    for (let attempt = 0; attempt < maxAttempts; attempt++) {
      const found = await entry.read(held).catch(() => undefined);
      if (!found) return 'fetched';
      const cached = found.compiled?.snapshot;
      age.observe(cached?.fetchedAt ?? 0);
      const write = (): Promise<WriteOutcome> =>
        found.replace(withFetchTime(held, time).snapshot);
      const afterCached = Math.max(Date.now(), (cached?.fetchedAt ?? 0) + 1);

      if (cached && sameContent(cached, held.snapshot)) {
        const renews = age.ms >= intervalMs * 0.9 && freshness !== 'stale';
        time = renews ? afterCached : cached.fetchedAt;
        if (renews) await write();
        else entry.settle();
        age.observe(time);
        return 'fetched-late';
      }
      const isAbandoned =
        freshness === 'unchanged' && age.isAbandoned(intervalMs);
      if (freshness === 'edit' || isAbandoned) time = afterCached;
      if (cached && cached.fetchedAt >= time) {
        entry.settle();
        return 'fetched-late';
      }
      if ((await write()) !== 'lost') return 'fetched';
    }
    return 'fetched-late';
  }

  return {
    async update() {
      const held = state.current;
      const fetched = await reader
        .read(held, signal, state.served?.flags)
        .catch(async (error: unknown) => {
          if (held) await share(held, 'stale');
          throw error;
        });
      const compiled = fetched ?? held;
      if (!compiled) return describeFetch(fetched);
      const change = state.serve(compiled, 'source');
      const isEdit = change !== undefined || state.phase !== 'running';
      if (isEdit) time = Math.max(Date.now(), time + 1);
      const arrival = await share(compiled, isEdit ? 'edit' : 'unchanged');
      state.reportChange(change, arrival);
      return describeFetch(fetched);
    },
  };
}
