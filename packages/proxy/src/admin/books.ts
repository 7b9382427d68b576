import { statSync } from 'node:fs';
import { extname, join } from 'node:path';
import { fingerprint } from '../digest.ts';
import { InputError } from '../documents/input-error.ts';
import type { DocumentLimits } from '../documents/syntax.ts';
import type { Environment } from '../environments/environment.ts';
import type { NotifierOptions } from '../options/notifiers.ts';
import type { Store } from '../stores/store.ts';
import type { Book } from './book.ts';
import { FileBook } from './file-book.ts';
import { LedgerFile } from './ledger-file.ts';
import { StoreBook } from './store-book.ts';
import { notifiersOf } from './webhooks.ts';

export interface BooksContext {
  readonly dataDir: string | undefined;
  readonly limits: DocumentLimits;
  readonly store: () => Store | undefined;
}

/** The book of each environment that can be edited. */
export class Books {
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
    if (statSync(source.path, { throwIfNoEntry: false })?.isDirectory()) {
      return 'Its flags are in a folder. Only a single file can be edited.';
    }
    if (extname(source.path).toLowerCase() === '.toml') {
      return 'Its file is TOML. Only YAML and JSON can be edited.';
    }
    const book =
      this.#files.get(source.path) ??
      new FileBook(
        source.path,
        this.#copyOf('file', source.path),
        this.#context.limits,
        source.quiet_period,
      );
    this.#files.set(source.path, book);
    return book;
  }

  /** The webhooks that were added to an environment through the API. */
  async notifiersOf(environment: Environment): Promise<NotifierOptions[]> {
    const book = this.of(environment);
    if (typeof book === 'string') return [];
    const ledger = await (book instanceof FileBook ? book.held() : book.read());
    return ledger ? notifiersOf(ledger) : [];
  }

  inStore(id: string): StoreBook {
    const store = this.#context.store();
    if (!store) {
      throw new InputError({
        message: `"${id}" has the source "store", which needs a cache: enable cache.redis, cache.mongodb or cache.dynamodb.`,
      });
    }
    const book =
      this.#stored.get(id) ??
      new StoreBook(store, id, this.#copyOf('store', id), this.#context.limits);
    this.#stored.set(id, book);
    return book;
  }

  #copyOf(type: string, name: string): LedgerFile {
    const { dataDir } = this.#context;
    return new LedgerFile(
      dataDir && join(dataDir, 'ledgers', `${fingerprint(type, name)}.json`),
    );
  }
}
