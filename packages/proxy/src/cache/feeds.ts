import { access, constants, mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { fingerprint } from '../digest.ts';
import { InputError } from '../documents/input-error.ts';
import type { DocumentLimits } from '../documents/syntax.ts';
import { Feed } from '../environments/feed.ts';
import type { Source } from '../environments/source.ts';
import {
  plainUpdater,
  type Updater,
  type UpdaterContext,
} from '../environments/updater.ts';
import { messageOf } from '../errors.ts';
import { enabledStore, type CacheOptions } from '../options/cache.ts';
import type { EnvironmentOptions } from '../options/environment.ts';
import { openStore } from '../stores/open.ts';
import type { Store } from '../stores/store.ts';
import { configcatEncoding, flagrelayEncoding } from './encoding.ts';
import { Entry } from './entry.ts';
import { CacheHealth } from './health.ts';
import { cacheKeyOf } from './key.ts';
import { localUpdater } from './local.ts';
import { offlineUpdater } from './offline.ts';
import { OnlineUpdater } from './online.ts';
import { SnapshotFile } from './snapshot-file.ts';

export interface FeedsOptions {
  readonly cache: CacheOptions;
  readonly data_dir?: string | undefined;
  readonly limits: DocumentLimits;
}

/** Makes each environment's feed, with the shared cache and the disk behind it. */
export class Feeds {
  /** `undefined` if no store is enabled. */
  readonly cache: CacheHealth | undefined;
  readonly #options: FeedsOptions;
  readonly #folder: string | undefined;
  /** One for each path, so that a reload cannot reorder two writes. */
  readonly #files = new Map<string, SnapshotFile>();
  #store: Store | undefined;

  constructor(options: FeedsOptions, log: Logger) {
    const store = enabledStore(options.cache);
    this.#options = options;
    this.#folder = options.data_dir && join(options.data_dir, 'snapshots');
    this.cache = store && new CacheHealth(store, log);
  }

  /** `undefined` if none is enabled, or before `open`. */
  get store(): Store | undefined {
    return this.#store;
  }

  /** Throws `InputError` for a mistake in the set-up, but not for an outage. */
  async open(): Promise<void> {
    if (this.#folder) await prepareFolder(this.#folder);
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
  ): Feed {
    const { offline } = options;
    const cacheKey = cacheKeyOf(id, options.source);
    const entryFor = this.#entries(id, cacheKey, options);
    const sourceMs = options.poll_interval * 1000;
    const cacheMs = offline.cache_poll_interval * 1000;

    // The flags of a `store` source are in the cache, whether or not a node is offline.
    if (offline.enabled && options.source.type !== 'store') {
      if (!entryFor) {
        throw new InputError({
          message: `"${id}" is offline, but the relay was started without a cache. Restart it.`,
        });
      }
      return new Feed({
        source: undefined,
        cacheKey,
        disk: this.#fileFor(id, cacheKey, log),
        createUpdater: (context) => offlineUpdater(context, entryFor(context)),
        intervalMs: cacheMs,
        log: log.child({}, offline.log),
      });
    }

    const source = createSource();
    const createUpdater = (context: UpdaterContext): Updater => {
      const entry = source.isShared ? undefined : entryFor?.(context);
      if (!entry) return plainUpdater(context, source);
      return source.local
        ? localUpdater(context, source, entry, sourceMs)
        : new OnlineUpdater(context, source, entry, { sourceMs, cacheMs });
    };
    return new Feed({
      source,
      cacheKey: entryFor && cacheKey,
      disk: source.local ? undefined : this.#fileFor(id, cacheKey, log),
      createUpdater,
      intervalMs: sourceMs,
      log,
    });
  }

  /** Call it once the feeds have stopped. */
  async close(): Promise<void> {
    await Promise.all([
      this.#store?.close(),
      ...[...this.#files.values()].map((file) => file.flush()),
    ]);
  }

  #entries(
    id: string,
    key: string,
    { source }: EnvironmentOptions,
  ): ((context: UpdaterContext) => Entry) | undefined {
    const [store, health] = [this.#store, this.cache];
    if (!store || !health) return undefined;
    const { limits } = this.#options;
    const encoding =
      source.type === 'configcat' ? configcatEncoding : flagrelayEncoding;
    return ({ signal }) =>
      new Entry({ id, key, encoding, store, health, limits, signal });
  }

  #fileFor(id: string, key: string, log: Logger): SnapshotFile | undefined {
    if (!this.#folder) return undefined;
    const path = join(this.#folder, `${fingerprint(id, key)}.snapshot`);
    const file =
      this.#files.get(path) ??
      new SnapshotFile(path, this.#options.limits, log);
    this.#files.set(path, file);
    return file;
  }
}

async function prepareFolder(folder: string): Promise<void> {
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    await access(folder, constants.W_OK);
  } catch (error) {
    throw new InputError({
      message: `data_dir cannot be written to: ${messageOf(error)}`,
    });
  }
}
