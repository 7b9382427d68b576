import { statSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { compile } from '@flagrelay/core';
import type { Logger } from 'pino';
import { fingerprint } from '../digest.ts';
import { InputError } from '../documents/input-error.ts';
import { ParseCache } from '../documents/parse-cache.ts';
import { parseJson } from '../documents/plain-json.ts';
import type { DocumentLimits } from '../documents/syntax.ts';
import type { Environment } from '../environments/environment.ts';
import type { Registry } from '../environments/registry.ts';
import { getErrorMessage } from '../errors.ts';
import type { CacheOptions } from '../options/cache.ts';
import type { NotifierOptions } from '../options/notifiers.ts';
import { identifyStore } from '../stores/identity.ts';
import type { SyncStorage } from '../sync/storage.ts';
import { FileRepository } from './file-repository.ts';
import type { ManagedDocument, DocumentOwner } from './managed-document.ts';
import { ManagedFile } from './managed-file.ts';
import type { FlagRepository } from './repository.ts';
import { StoreEntry } from './store-entry.ts';
import { StoreRepository, type Repair } from './store-repository.ts';
import { findOwnFile, findStrayFiles } from './stray-files.ts';
import { listNotifiers } from './webhooks.ts';

export interface RepositoriesContext {
  readonly registry: Registry;
  readonly storage: Pick<SyncStorage, 'store' | 'cache' | 'dataDir'>;
  readonly cacheOptions: CacheOptions;
  readonly limits: DocumentLimits;
  readonly log: Logger;
}

/** The repository of each environment that can be edited. */
export class Repositories {
  readonly parseCache = new ParseCache();
  readonly #context: RepositoriesContext;
  readonly #files = new Map<string, FileRepository>();
  readonly #stored = new Map<string, StoreRepository>();

  constructor(context: RepositoriesContext) {
    this.#context = context;
  }

  /** The environment's repository, or else the reason why it cannot be edited. */
  findRepository({
    id,
    options: { source, offline },
    current,
  }: Environment): FlagRepository | string {
    if (source.type === 'store') return this.getStoreRepository(id);
    if (source.type !== 'file') {
      return `Its flags come from a source of type ${source.type}, so edit them there.`;
    }
    if (offline.enabled)
      return 'This node is offline, and only follows the cache.';
    const format = current?.snapshot.format ?? 'flagrelay';
    if (format !== 'flagrelay') {
      return `Its file is in the ${format} format. Only the flagrelay format can be edited.`;
    }
    const { path } = source;
    if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) {
      return 'Its flags are in a folder. Only a single file can be edited.';
    }
    if (extname(path).toLowerCase() === '.toml') {
      return 'Its file is TOML. Only YAML and JSON can be edited.';
    }
    const repository =
      this.#files.get(path) ??
      new FileRepository(
        path,
        this.#openCopy(buildFileName('file', path), { environment: id, path }),
        this.#context.limits,
        source.quiet_period,
        this.parseCache,
      );
    this.#files.set(path, repository);
    return repository;
  }

  /** The webhooks that were added to an environment through the API. */
  async listNotifiers(environment: Environment): Promise<NotifierOptions[]> {
    const repository = this.findRepository(environment);
    const managed =
      typeof repository === 'string'
        ? undefined
        : await repository.readCached();
    return managed ? listNotifiers(managed) : [];
  }

  getStoreRepository(id: string): StoreRepository {
    const { storage, cacheOptions, limits, log } = this.#context;
    if (!storage.store || !storage.cache) {
      throw new InputError({
        message: `"${id}" has the source "store", which needs a cache: enable cache.redis, cache.mongodb or cache.dynamodb.`,
      });
    }
    const owner = { environment: id, store: identifyStore(cacheOptions) };
    const repository =
      this.#stored.get(id) ??
      new StoreRepository({
        entry: new StoreEntry(storage.store, storage.cache, id),
        copy: this.#openCopy(buildFileName('store', id), owner),
        limits,
        log: log.child({ environment: id }),
        onRepair: (repair) => {
          this.#announce(id, repair);
        },
      });
    this.#stored.set(id, repository);
    return repository;
  }

  /** Finds the history and webhooks of each flag file whose path has changed. */
  async recoverMovedFiles(): Promise<void> {
    const { registry, storage, log } = this.#context;
    if (!storage.dataDir) return;
    const { environments } = registry;
    const names = environments.map(({ id, options: { source } }) =>
      source.type === 'file'
        ? buildFileName('file', source.path)
        : buildFileName('store', id),
    );
    // `ledgers` is the stored name of the folder of managed documents.
    const folder = join(storage.dataDir.path, 'ledgers');
    const strays = await findStrayFiles(folder, new Set(names));

    for (const environment of environments) {
      const { id } = environment;
      const repository = this.findRepository(environment);
      if (!(repository instanceof FileRepository)) continue;
      const hasSameFlags = (managed: ManagedDocument): boolean =>
        environments.every(
          (it) => serves(it, managed) === (it === environment),
        );
      const stray = findOwnFile(strays, { id, hasSameFlags });
      try {
        if (await repository.claimFile()) continue;
        if (stray) {
          log.warn(
            { environment: id },
            `its file has moved, and ${stray.path} moves with it`,
          );
          if (await repository.adopt(stray.managed)) await rm(stray.path);
        } else if (
          strays.some(
            ({ owner, managed }) =>
              (owner?.environment ?? id) === id || hasSameFlags(managed),
          )
        ) {
          log.warn(
            { environment: id },
            `it has no history or managed webhooks, while ${folder} has the history of other files. If its file has moved, rename its history file to ${repository.historyPath ?? ''}`,
          );
        }
      } catch (error) {
        log.error({ environment: id }, getErrorMessage(error));
      }
    }
  }

  #announce(id: string, { cause, before, after }: Repair): void {
    const { environments } = this.#context.registry;
    const format = 'flagrelay';
    environments
      .find((environment) => environment.id === id)
      ?.announce(
        compile(before.document, { format }),
        compile(after.document, { format }),
        cause,
      );
  }

  #openCopy(name: string, owner: DocumentOwner): ManagedFile {
    const file = this.#context.storage.dataDir?.file('ledgers', name);
    return new ManagedFile(file, owner);
  }
}

function buildFileName(type: 'file' | 'store', pathOrId: string): string {
  return `${fingerprint(type, pathOrId)}.json`;
}

function serves(
  { current }: Environment,
  { document }: ManagedDocument,
): boolean {
  return (
    current !== undefined &&
    isDeepStrictEqual(parseJson(current.snapshot.text), document)
  );
}
