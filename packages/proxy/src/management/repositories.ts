import { statSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { compile } from '@flagrelay/core';
import type { Logger } from 'pino';
import type { SyncStorage } from '../sync/storage.ts';
import { fingerprint } from '../digest.ts';
import { InputError } from '../documents/input-error.ts';
import { ParseCache } from '../documents/parse-cache.ts';
import { parseJson } from '../documents/plain-json.ts';
import type { DocumentLimits } from '../documents/syntax.ts';
import type { Environment } from '../environments/environment.ts';
import type { Registry } from '../environments/registry.ts';
import { messageOf } from '../errors.ts';
import type { CacheOptions } from '../options/cache.ts';
import type { NotifierOptions } from '../options/notifiers.ts';
import { identifyStore } from '../stores/identity.ts';
import type { Book } from './repository.ts';
import { FileBook } from './file-repository.ts';
import { LedgerFile } from './managed-file.ts';
import type { Ledger, LedgerOwner } from './managed-document.ts';
import { findOwnLedger, findStrayLedgers } from './stray-files.ts';
import { StoreBook, type Repair } from './store-repository.ts';
import { StoreEntry } from './store-entry.ts';
import { notifiersOf } from './webhooks.ts';

export interface BooksContext {
  readonly registry: Registry;
  readonly storage: Pick<SyncStorage, 'store' | 'cache' | 'dataDir'>;
  readonly cacheOptions: CacheOptions;
  readonly limits: DocumentLimits;
  readonly log: Logger;
}

/** The book of each environment that can be edited. */
export class Books {
  readonly parseCache = new ParseCache();
  readonly #context: BooksContext;
  readonly #files = new Map<string, FileBook>();
  readonly #stored = new Map<string, StoreBook>();

  constructor(context: BooksContext) {
    this.#context = context;
  }

  /** The environment's book, or else the reason why it cannot be edited. */
  of({
    id,
    options: { source, offline },
    current,
  }: Environment): Book | string {
    if (source.type === 'store') return this.inStore(id);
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
    const book =
      this.#files.get(path) ??
      new FileBook(
        path,
        this.#openCopy(ledgerName('file', path), { environment: id, path }),
        this.#context.limits,
        source.quiet_period,
        this.parseCache,
      );
    this.#files.set(path, book);
    return book;
  }

  /** The webhooks that were added to an environment through the API. */
  async notifiersOf(environment: Environment): Promise<NotifierOptions[]> {
    const book = this.of(environment);
    const ledger = typeof book === 'string' ? undefined : await book.held();
    return ledger ? notifiersOf(ledger) : [];
  }

  inStore(id: string): StoreBook {
    const { storage, cacheOptions, limits, log } = this.#context;
    if (!storage.store || !storage.cache) {
      throw new InputError({
        message: `"${id}" has the source "store", which needs a cache: enable cache.redis, cache.mongodb or cache.dynamodb.`,
      });
    }
    const owner = { environment: id, store: identifyStore(cacheOptions) };
    const book =
      this.#stored.get(id) ??
      new StoreBook({
        entry: new StoreEntry(storage.store, storage.cache, id),
        copy: this.#openCopy(ledgerName('store', id), owner),
        limits,
        log: log.child({ environment: id }),
        onRepair: (repair) => {
          this.#announce(id, repair);
        },
      });
    this.#stored.set(id, book);
    return book;
  }

  /** Gives each flag file its ledger, also after the file has moved. */
  async findLedgers(): Promise<void> {
    const { registry, storage, log } = this.#context;
    if (!storage.dataDir) return;
    const { environments } = registry;
    const names = environments.map(({ id, options: { source } }) =>
      source.type === 'file'
        ? ledgerName('file', source.path)
        : ledgerName('store', id),
    );
    const folder = join(storage.dataDir.path, 'ledgers');
    const strays = await findStrayLedgers(folder, new Set(names));

    for (const environment of environments) {
      const { id } = environment;
      const book = this.of(environment);
      if (!(book instanceof FileBook)) continue;
      const hasFlagsOf = (ledger: Ledger): boolean =>
        environments.every((it) => serves(it, ledger) === (it === environment));
      const stray = findOwnLedger(strays, { id, hasFlagsOf });
      try {
        if (await book.claimLedger()) continue;
        if (stray) {
          log.warn(
            { environment: id },
            `its file has moved, and ${stray.path} moves with it`,
          );
          if (await book.adopt(stray.ledger)) await rm(stray.path);
        } else if (
          strays.some(({ owner }) => (owner?.environment ?? id) === id)
        ) {
          log.warn(
            { environment: id },
            `it has no history or managed webhooks, while ${folder} has ledgers of other files. If its file has moved, rename its ledger to ${book.ledgerPath ?? ''}`,
          );
        }
      } catch (error) {
        log.error({ environment: id }, messageOf(error));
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

  #openCopy(name: string, owner: LedgerOwner): LedgerFile {
    const file = this.#context.storage.dataDir?.file('ledgers', name);
    return new LedgerFile(file, owner);
  }
}

function ledgerName(type: 'file' | 'store', pathOrId: string): string {
  return `${fingerprint(type, pathOrId)}.json`;
}

function serves({ current }: Environment, { document }: Ledger): boolean {
  return (
    current !== undefined &&
    isDeepStrictEqual(parseJson(current.snapshot.text), document)
  );
}
