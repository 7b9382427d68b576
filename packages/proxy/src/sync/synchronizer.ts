import { Poller, sleep } from '@flagrelay/client';
import type { Logger } from 'pino';
import type { Environment, FlagChange } from '../environments/environment.ts';
import type { SyncLifecycle } from '../environments/registry.ts';
import type { CompiledSnapshot } from '../environments/snapshot.ts';
import { getErrorMessage } from '../errors.ts';
import type { SourceLocation } from '../sources/source.ts';
import type { SourceReader } from './source-reader.ts';
import { SyncState, type DiskCopy } from './state.ts';
import { describeFetch, type Updater, type UpdaterContext } from './updater.ts';

const maxBackoffMs = 300_000;
/** The copy on disk may be very old, so the cache and the source go first. */
const diskDelayMs = 2000;

export interface SyncPlan {
  /** `undefined` for an offline environment, which has only the cache. */
  readonly reader: SourceReader | undefined;
  /** Where this node gets the flags from. */
  readonly location: SourceLocation;
  /** Names the source, with or without a cache. */
  readonly cacheKey: string;
  readonly hasCache: boolean;
  /** The fingerprint of the source's credential, if it has one. */
  readonly credential?: string | undefined;
  readonly disk: DiskCopy | undefined;
  readonly createUpdater: (context: UpdaterContext) => Updater;
  readonly intervalMs: number;
  readonly log: Logger;
}

/** Keeps one environment up to date from one source. */
export class Synchronizer implements SyncLifecycle {
  readonly #plan: SyncPlan;
  readonly #stopped = new AbortController();
  #state: SyncState | undefined;
  #poller: Poller | undefined;
  /** What a local source or the disk had before the start. */
  #prepared: CompiledSnapshot | undefined;

  constructor(plan: SyncPlan) {
    this.#plan = plan;
  }

  async prepare(previous?: SyncLifecycle): Promise<void> {
    const { reader, location, disk } = this.#plan;
    const served =
      previous instanceof Synchronizer ? previous.#state?.served : undefined;
    this.#prepared =
      location === 'local'
        ? await reader?.read(undefined, this.#stopped.signal, served?.flags)
        : await disk?.load();
  }

  start(environment: Environment, previous?: SyncLifecycle): void {
    const { signal } = this.#stopped;
    const { reader, location, intervalMs, createUpdater } = this.#plan;
    const state = this.#createState(environment, this.#findInherited(previous));
    const isRemote = location === 'remote';
    const poller = new Poller({
      poll: (trigger) => {
        // Whoever asks for a refresh may know of a later change than the last push.
        if (trigger === 'refresh') reader?.discardPush();
        const update = updater.update(trigger !== 'interval');
        return this.#report(update, environment, state);
      },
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
    this.#state = state;
    this.#poller = poller;
    reader?.watch(wake, signal);
    // A reload is a request to fetch, however fresh the cache is.
    if (previous) wake();
    void sleep(diskDelayMs, signal).then(() => {
      state.fallBack();
    });
  }

  async refresh(): Promise<boolean> {
    return (await this.#poller?.refresh()) ?? false;
  }

  async serveEdit(change: FlagChange): Promise<boolean> {
    const isServed = await this.refresh();
    const isStored = this.#plan.location === 'cache';
    this.#state?.reportChange(
      change,
      isStored ? 'edited-store' : 'edited-file',
    );
    return isServed;
  }

  stop(): void {
    this.#stopped.abort();
  }

  /**
   * What `previous` holds, if it follows the same source. It kept running while
   * this one prepared, so its flags may be newer than the prepared ones.
   */
  #findInherited(
    previous: SyncLifecycle | undefined,
  ): CompiledSnapshot | undefined {
    if (!(previous instanceof Synchronizer)) return undefined;
    const { cacheKey, credential } = previous.#plan;
    const isSameSource =
      cacheKey === this.#plan.cacheKey && credential === this.#plan.credential;
    return isSameSource ? previous.#state?.current : undefined;
  }

  #createState(
    environment: Environment,
    inherited: CompiledSnapshot | undefined,
  ): SyncState {
    const { location, hasCache, disk, log } = this.#plan;
    const context = { environment, disk, log, signal: this.#stopped.signal };
    const prepared = this.#prepared;
    this.#prepared = undefined;
    if (location !== 'local')
      return new SyncState(context, inherited ?? prepared);

    const state = new SyncState(context, undefined);
    // The first poll reads the file again. In a cluster, only that poll can find
    // out which node announces a reload's change.
    if (!prepared || (state.isServing && (inherited || hasCache))) return state;
    state.reportChange(state.serve(prepared, 'source'), 'fetched');
    if (state.phase === 'starting') state.phase = 'preloaded';
    environment.health.succeed(describeFetch(prepared));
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
      const cause = getErrorMessage(error);
      if (!signal.aborted && health.fail(cause)) {
        const effect = state.isServing
          ? 'the last good flags keep serving'
          : 'there are no flags to serve yet';
        log.error(`cannot load flags, so ${effect}: ${cause}`);
      }
      throw error;
    } finally {
      state.phase = 'running';
    }
  }
}
