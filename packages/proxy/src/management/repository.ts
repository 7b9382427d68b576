import type { ManagedDocument } from './managed-document.ts';

/** Where an editable environment's managed document is kept. */
export interface FlagRepository {
  /** The managed document as it is now. */
  read(): Promise<ManagedDocument>;
  /** The managed document as last seen, if any. This is cheaper than `read`. */
  readCached(): Promise<ManagedDocument | undefined>;
  /**
   * Stores what `edit` makes of the latest managed document, durably. If another writer
   * comes in between, `edit` runs again on what that one wrote.
   */
  commit(
    edit: (managed: ManagedDocument) => ManagedDocument,
  ): Promise<ManagedDocument>;
}
