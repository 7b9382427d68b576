import { backoffMs, sleep } from '@flagrelay/client';
import { fingerprint } from '../digest.ts';
import type { DocumentLimits } from '../documents/syntax.ts';
import { load } from '../environments/snapshot.ts';
import type { Source } from '../environments/source.ts';
import { messageOf } from '../errors.ts';
import type { Store, Stored } from '../stores/store.ts';
import { takeTurns } from '../take-turns.ts';
import type { Book } from './book.ts';
import type { LedgerFile } from './ledger-file.ts';
import {
  decodeLedger,
  encodeLedger,
  firstLedger,
  reconcile,
  type Ledger,
} from './ledger.ts';
import { AdminProblem, overDocumentBytes } from './problem.ts';

const mostAttempts = 30;
const empty = firstLedger({ flagrelay: 1, flags: {} });

/** Flags that live in the shared cache. Every node keeps a copy, to refill it. */
export class StoreBook implements Book {
  readonly isAnnouncedByFeed = false;
  readonly #store: Store;
  readonly #key: string;
  readonly #copy: LedgerFile;
  readonly #limits: DocumentLimits;
  readonly #inTurn = takeTurns();
  /** The bytes that the copy was read from or written as. */
  #bytes: Buffer | undefined;
  /** An accepted edit, until the feed has it. The store may fail in between. */
  #unserved: Ledger | undefined;

  constructor(
    store: Store,
    id: string,
    copy: LedgerFile,
    limits: DocumentLimits,
  ) {
    this.#store = store;
    this.#key = `flagrelay:v1:${id}:store`;
    this.#copy = copy;
    this.#limits = limits;
  }

  /** The `store` source of this book's environment. */
  source(): Source {
    let served: Ledger | undefined;
    return {
      isShared: true,
      fetch: async (current) => {
        const unserved = this.#unserved;
        this.#unserved = undefined;
        const ledger = unserved ?? (await this.read());
        if (current && ledger === served) return undefined;
        const json = JSON.stringify(ledger.document);
        const etag = `"${fingerprint(json)}"`;
        const locator = () => () => ({ file: this.#key });
        const loaded =
          etag === current?.etag
            ? undefined
            : load(
                { value: ledger.document, json, locator },
                { format: 'flagrelay', etag },
              );
        served = ledger;
        return loaded;
      },
      watch: (onChange, signal) =>
        this.#store.watch?.(this.#key, onChange, signal),
    };
  }

  read(): Promise<Ledger> {
    return this.commit((ledger) => ledger);
  }

  commit(edit: (ledger: Ledger) => Ledger): Promise<Ledger> {
    return this.#inTurn(async () => {
      for (let attempt = 1; attempt <= mostAttempts; attempt++) {
        const stored = await this.#call(this.#store.read(this.#key));
        const { found, latest } = await this.#join(stored);
        const next = edit(latest);
        if (next.document !== latest.document) this.#checkSize(latest, next);
        const bytes =
          next === found ? stored.bytes : Buffer.from(encodeLedger(next));
        if (
          next === found ||
          (bytes && (await this.#call(stored.replace(bytes))))
        ) {
          if (next !== latest) this.#unserved = next;
          await this.#copy.save(next);
          this.#bytes = bytes;
          return next;
        }
        await sleep(backoffMs(attempt, 5, 200), new AbortController().signal);
      }
      throw new AdminProblem(
        503,
        'other nodes keep editing this environment. Try again.',
      );
    });
  }

  /** A document that is over the limit already may still shrink. */
  #checkSize(before: Ledger, after: Ledger): void {
    const sizeOf = ({ document }: Ledger): number =>
      Buffer.byteLength(JSON.stringify(document));
    const size = sizeOf(after);
    if (size > this.#limits.document_bytes && size > sizeOf(before)) {
      throw overDocumentBytes();
    }
  }

  /** `latest` differs from `found` if the store lacks edits that this node holds. */
  async #join({
    bytes,
  }: Stored): Promise<{ found: Ledger | undefined; latest: Ledger }> {
    const held = await this.#copy.load();
    if (held && bytes && this.#bytes?.equals(bytes))
      return { found: held, latest: held };
    let found: Ledger;
    try {
      found = bytes ? decodeLedger(bytes) : empty;
    } catch (error) {
      // It may be from a later release, so it is never overwritten.
      throw new AdminProblem(
        503,
        `the cache entry ${this.#key} cannot be read: ${messageOf(error)}.`,
      );
    }
    return { found, latest: held ? reconcile(held, found) : found };
  }

  async #call<Result>(call: Promise<Result>): Promise<Result> {
    try {
      return await call;
    } catch (error) {
      throw new AdminProblem(
        503,
        `the store failed, and a write may or may not have landed: ${messageOf(error)}`,
      );
    }
  }
}
