import {
  withFetchTime,
  type CompiledSnapshot,
  type Origin,
} from '../environments/snapshot.ts';
import type { SourceReader } from './source-reader.ts';
import type { SyncState } from './state.ts';

/** What a synchronizer gives to its updater. */
export interface UpdaterContext {
  readonly state: SyncState;
  /** Asks for a forced update soon. */
  readonly wake: () => void;
  readonly signal: AbortSignal;
}

/** Decides what one poll does: on a lone node, or together with a cache. */
export interface Updater {
  /**
   * Resolves to the outcome in words, and throws if the source failed.
   * `isForced` is set for a webhook or another sign of a change.
   */
  update(isForced: boolean): Promise<string>;
}

/** ConfigCat Proxy's words for a fetch that worked. */
export function describeFetch(fetched: CompiledSnapshot | undefined): string {
  return fetched ? 'config fetched' : 'config not modified';
}

/** Serves whatever the source gives. */
export function createPlainUpdater(
  { state, signal }: UpdaterContext,
  reader: SourceReader,
  origin: Origin,
): Updater {
  return {
    async update() {
      const held = state.current;
      const fetched = await reader.read(held, signal);
      const compiled = fetched ?? (held && withFetchTime(held, Date.now()));
      const change = compiled && state.serve(compiled, origin);
      state.reportChange(change, origin === 'source' ? 'fetched' : 'followed');
      return describeFetch(fetched);
    },
  };
}
