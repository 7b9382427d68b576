import type { Ledger } from './managed-document.ts';

/** Where an editable environment's ledger is kept. */
export interface Book {
  /** The ledger as it is now. */
  read(): Promise<Ledger>;
  /** The ledger as last seen, if any. This is cheaper than `read`. */
  held(): Promise<Ledger | undefined>;
  /**
   * Stores what `edit` makes of the latest ledger, durably. If another writer
   * comes in between, `edit` runs again on what that one wrote.
   */
  commit(edit: (ledger: Ledger) => Ledger): Promise<Ledger>;
}
