import type { Logger } from 'pino';
import { fingerprint } from '../../digest.ts';
import { compileSnapshot } from '../../environments/snapshot.ts';
import type { Source } from '../source.ts';
import type { Ledger } from '../../admin/ledger.ts';
import type { StoreBook } from '../../admin/store-book.ts';

/** The `store` source: the document of a ledger in the shared cache. */
export function storeSource(book: StoreBook, log: Logger): Source {
  const { entry } = book;
  let served: Ledger | undefined;

  async function readLedger(): Promise<Ledger> {
    // An accepted edit is served even if the store fails right after it.
    const ledger = await book.read().catch((error: unknown) => {
      if (!book.latest || book.latest === served) throw error;
      return book.latest;
    });
    if (ledger.history.length > 0) return ledger;
    // No flags would make every provider drop those that it has.
    const loss = await book.describeLoss();
    if (loss) throw new Error(loss);
    if (ledger !== served) {
      log.warn(
        `the cache has no entry ${entry.key}, so this environment has no flags. If it is not new, start a node that has its data_dir, or use "flagrelay restore"`,
      );
    }
    return ledger;
  }

  return {
    isShared: true,

    async fetch(current) {
      const ledger = await readLedger();
      if (current && ledger === served) return undefined;
      const json = JSON.stringify(ledger.document);
      const etag = `"${fingerprint(json)}"`;
      const locator = () => () => ({ file: entry.key });
      const loaded =
        etag === current?.etag
          ? undefined
          : compileSnapshot(
              { value: ledger.document, json, locator },
              { format: 'flagrelay', etag },
            );
      served = ledger;
      return loaded;
    },

    watch(onChange, signal) {
      entry.watch(onChange, signal);
    },
  };
}
