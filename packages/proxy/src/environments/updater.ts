import type { Holding } from './holding.ts';
import { restamped, type Loaded } from './snapshot.ts';
import type { Source } from './source.ts';

/** What a feed gives to its updater. */
export interface UpdaterContext {
  readonly holding: Holding;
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
export function outcomeOf(fetched: Loaded | undefined): string {
  return fetched ? 'config fetched' : 'config not modified';
}

/** Serves whatever the source gives. */
export function plainUpdater(
  { holding, signal }: UpdaterContext,
  source: Source,
): Updater {
  return {
    async update() {
      const held = holding.current;
      const fetched = await source.fetch(held?.snapshot, signal);
      const loaded = fetched ?? (held && restamped(held, Date.now()));
      if (loaded && source.isShared) holding.take(loaded, 'cache');
      else if (loaded) holding.announce(holding.take(loaded, 'source'), loaded);
      return outcomeOf(fetched);
    },
  };
}
