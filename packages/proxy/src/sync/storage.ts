import type { Logger } from 'pino';
import { fingerprint } from '../digest.ts';
import { InputError } from '../documents/input-error.ts';
import type { DocumentLimits } from '../documents/syntax.ts';
import { enabledStore, type CacheOptions } from '../options/cache.ts';
import type { EnvironmentOptions } from '../options/environment.ts';
import type { Source } from '../sources/source.ts';
import { findSourceDescriptor } from '../sources/table.ts';
import { identifyStore } from '../stores/identity.ts';
import { openStore } from '../stores/open.ts';
import type { Store } from '../stores/store.ts';
import { CacheEntry } from './cache-entry.ts';
import { buildCacheKey } from './cache-key.ts';
import { fingerprintCredential } from './credential.ts';
import { DataDir } from './data-dir.ts';
import { flagrelayEncoding } from './encoding.ts';
import { createLocalUpdater } from './local.ts';
import { createOfflineUpdater } from './offline.ts';
import { OnlineUpdater } from './online.ts';
import { SnapshotFile, type SnapshotFileContext } from './snapshot-file.ts';
import { SourceReader } from './source-reader.ts';
import { CacheHealth } from './storage-health.ts';
import { Synchronizer } from './synchronizer.ts';
import {
  createPlainUpdater,
  type Updater,
  type UpdaterContext,
} from './updater.ts';

export interface SyncStorageOptions {
  readonly cache: CacheOptions;
  readonly data_dir?: string | undefined;
  readonly limits: DocumentLimits;
}

/** Makes each environment's synchronizer, with the shared cache and the disk behind it. */
export class SyncStorage {
  /** `undefined` if no store is enabled. */
  readonly cache: CacheHealth | undefined;
  readonly dataDir: DataDir | undefined;
  readonly #options: SyncStorageOptions;
  #store: Store | undefined;

  constructor(options: SyncStorageOptions, log: Logger) {
    const store = enabledStore(options.cache);
    this.#options = options;
    this.dataDir = options.data_dir
      ? new DataDir(options.data_dir, log)
      : undefined;
    this.cache = store && new CacheHealth(store, log);
  }

  /** `undefined` if none is enabled, or before `open`. */
  get store(): Store | undefined {
    return this.#store;
  }

  /** Throws `InputError` for a mistake in the set-up, but not for an outage. */
  async open(): Promise<void> {
    await this.dataDir?.open();
    if (this.cache) {
      this.#store = await openStore(this.cache.store, this.#options.cache);
    }
  }

  /** `createSource` is not called for an environment that is offline. */
  create(
    id: string,
    options: EnvironmentOptions,
    log: Logger,
    createSource: () => Source,
  ): Synchronizer {
    const { source, offline } = options;
    const { location } = findSourceDescriptor(source);
    const cacheKey = buildCacheKey(id, source);
    // If the flags are in the cache, it is the cache that chooses them.
    const credential =
      location === 'cache'
        ? identifyStore(this.#options.cache)
        : fingerprintCredential(source, cacheKey);
    const openEntry = this.#prepareEntry(id, cacheKey, options);
    const common = { cacheKey, credential, hasCache: openEntry !== undefined };
    const sourceMs = options.poll_interval * 1000;
    const cacheMs = offline.cache_poll_interval * 1000;

    // A source that reads the cache works the same on an offline node.
    if (offline.enabled && location !== 'cache') {
      if (!openEntry) {
        throw new InputError({
          message: `"${id}" is offline, but the relay was started without a cache. Restart it.`,
        });
      }
      return new Synchronizer({
        ...common,
        reader: undefined,
        location: 'cache',
        // Its credential may be a placeholder, so it cannot judge the file's.
        disk: this.#openFile(id, cacheKey, { log }),
        createUpdater: (context) =>
          createOfflineUpdater(context, openEntry(context), credential, log),
        intervalMs: cacheMs,
        log: log.child({}, offline.log),
      });
    }

    const mark = credential ? { credential, pollIntervalMs: sourceMs } : {};
    const reader = new SourceReader(createSource(), mark);
    const settings = { sourceMs, cacheMs, credential };
    const createUpdater = (context: UpdaterContext): Updater => {
      if (location === 'cache')
        return createPlainUpdater(context, reader, 'cache');
      if (!openEntry) return createPlainUpdater(context, reader, 'source');
      return location === 'local'
        ? createLocalUpdater(context, reader, openEntry(context), sourceMs)
        : new OnlineUpdater(context, reader, openEntry(context), settings);
    };
    return new Synchronizer({
      ...common,
      reader,
      location,
      disk:
        location === 'local'
          ? undefined
          : this.#openFile(id, cacheKey, { credential, log }),
      createUpdater,
      intervalMs: sourceMs,
      log,
    });
  }

  /** Call it once the synchronizers have stopped. */
  async close(): Promise<void> {
    await Promise.all([this.#store?.close(), this.dataDir?.close()]);
  }

  #prepareEntry(
    id: string,
    key: string,
    { source }: EnvironmentOptions,
  ): ((context: UpdaterContext) => CacheEntry) | undefined {
    const [store, health] = [this.#store, this.cache];
    if (!store || !health) return undefined;
    const { limits } = this.#options;
    const encoding =
      findSourceDescriptor(source).cacheEntry?.encoding ?? flagrelayEncoding;
    return ({ signal }) =>
      new CacheEntry({ id, key, encoding, store, health, limits, signal });
  }

  #openFile(
    id: string,
    key: string,
    context: Omit<SnapshotFileContext, 'limits'>,
  ): SnapshotFile | undefined {
    const name = `${fingerprint(id, key)}.snapshot`;
    const file = this.dataDir?.file('snapshots', name);
    const { limits } = this.#options;
    return file && new SnapshotFile(file, { ...context, limits });
  }
}
