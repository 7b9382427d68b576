import { Poller, sleep } from '@flagrelay/client';
import type { Logger } from 'pino';
import { messageOf } from '../errors.ts';
import type { Environment } from './environment.ts';
import { SyncState, type DiskCopy } from './holding.ts';
import type { CompiledSnapshot } from './snapshot.ts';
import type { Source } from '../sources/source.ts';
import { describeFetch, type Updater, type UpdaterContext } from './updater.ts';

const maxBackoffMs = 300_000;
/** The copy on disk may be very old, so the cache and the source go first. */
const diskDelayMs = 2000;

export interface SyncPlan {
  /** `undefined` for an offline environment, which has only the cache. */
  readonly source: Source | undefined;
  /** Set if the snapshots are in the cache, under this key. */
  readonly cacheKey?: string;
  /** The fingerprint of the source's credential, if it has one. */
  readonly credential?: string | undefined;
  readonly disk: DiskCopy | undefined;
  readonly createUpdater: (context: UpdaterContext) => Updater;
  readonly intervalMs: number;
  readonly log: Logger;
}

/** Keeps one environment up to date from one source. */
export class Synchronizer {
  readonly #plan: SyncPlan;
  readonly #stopped = new AbortController();
  #state: SyncState | undefined;
  /** What a local source or the disk had before the start. */
  #prepared: CompiledSnapshot | undefined;

  constructor(plan: SyncPlan) {
    this.#plan = plan;
  }

  /** Does what can show the options to be wrong, and changes nothing yet. */
  async prepare(): Promise<void> {
    const { source, disk } = this.#plan;
    this.#prepared = source?.local
      ? await source.fetch(undefined, this.#stopped.signal)
      : await disk?.load();
  }

  /** `previous` is the synchronizer that this one replaces, after a reload. */
  start(environment: Environment, previous?: Synchronizer): void {
    const { signal } = this.#stopped;
    const { source, intervalMs, createUpdater } = this.#plan;
    const state = (this.#state = this.#hold(environment, previous));
    const isRemote = source !== undefined && !source.local && !source.isShared;
    const poller = new Poller({
      poll: (trigger) =>
        this.#report(
          updater.update(trigger !== 'interval'),
          environment,
          state,
        ),
      intervalMs,
      maxBackoffMs: isRemote
        ? Math.max(intervalMs, Math.min(intervalMs * 8, maxBackoffMs))
        : intervalMs,
      spacingMs: isRemote ? 250 : 0,
      defersRefresh: true,
      signal,
    });
    const wake = (): void => {
      poller.wake();
    };
    const updater = createUpdater({ state, wake, signal });
    environment.refresh = () => poller.refresh();
    source?.watch?.(wake, signal);
    // A reload is a request to fetch, however fresh the cache is.
    if (previous) wake();
    void sleep(diskDelayMs, signal).then(() => {
      state.fallBack();
    });
  }

  stop(): void {
    this.#stopped.abort();
  }

  #hold(
    environment: Environment,
    previous: Synchronizer | undefined,
  ): SyncState {
    const { source, cacheKey, credential, disk, log } = this.#plan;
    const context = { environment, disk, log, signal: this.#stopped.signal };
    const prepared = this.#prepared;
    this.#prepared = undefined;
    if (!source?.local) {
      // The same entry must not take the environment back to older flags.
      const continues =
        cacheKey &&
        previous &&
        previous.#plan.cacheKey === cacheKey &&
        previous.#plan.credential === credential;
      const inherited = continues ? previous.#state?.current : undefined;
      return new SyncState(context, inherited ?? prepared);
    }
    const state = new SyncState(context, undefined);
    // In a cluster, the updater finds out which node announces a reload's change.
    if (prepared && (state.isStarting || !cacheKey)) {
      state.announce(state.serve(prepared, 'source'), prepared);
      environment.health.succeed(describeFetch(prepared));
    }
    return state;
  }

  async #report(
    update: Promise<string>,
    { health }: Environment,
    state: SyncState,
  ): Promise<void> {
    const { signal } = this.#stopped;
    const { log } = this.#plan;
    try {
      const outcome = await update;
      signal.throwIfAborted();
      if (health.succeed(outcome)) log.warn('the source works again');
    } catch (error) {
      state.fallBack();
      const cause = messageOf(error);
      if (!signal.aborted && health.fail(cause)) {
        const effect = state.isServing
          ? 'the last good flags keep serving'
          : 'there are no flags to serve yet';
        log.error(`cannot load flags, so ${effect}: ${cause}`);
      }
      throw error;
    } finally {
      state.isStarting = false;
    }
  }
}
