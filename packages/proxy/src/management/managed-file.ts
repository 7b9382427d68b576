import { isDeepStrictEqual } from 'node:util';
import type { BackupFile } from '../sync/backup-file.ts';
import { messageOf } from '../errors.ts';
import {
  decodeLedger,
  encodeLedger,
  type Ledger,
  type LedgerOwner,
} from './managed-document.ts';

/** A node's own copy of a ledger: in memory, and on disk if there is a `data_dir`. */
export class LedgerFile {
  readonly #file: BackupFile | undefined;
  readonly #owner: LedgerOwner;
  #held: { ledger: Ledger; owner: LedgerOwner | undefined } | undefined;
  #isSetAside = false;

  constructor(file: BackupFile | undefined, owner: LedgerOwner) {
    this.#file = file;
    this.#owner = owner;
  }

  /** Whom the loaded copy belongs to. Those of release 0.1.0 do not say. */
  get ownership(): 'own' | 'foreign' | 'unknown' {
    const owner = this.#held?.owner;
    if (!owner) return 'unknown';
    return isDeepStrictEqual(owner, this.#owner) ? 'own' : 'foreign';
  }

  get path(): string | undefined {
    return this.#file?.path;
  }

  /** Throws if there is a file that cannot be read. */
  async load(): Promise<Ledger | undefined> {
    if (this.#held || !this.#file || this.#isSetAside)
      return this.#held?.ledger;
    try {
      const bytes = await this.#file.read();
      this.#held = bytes && decodeLedger(bytes);
      return this.#held?.ledger;
    } catch (error) {
      const message = `cannot read ${this.#file.path}: ${messageOf(error)}`;
      throw new Error(message, { cause: error });
    }
  }

  /** Holds the ledger at once, and writes it in the background. */
  save(ledger: Ledger): void {
    if (ledger === this.#held?.ledger && this.ownership === 'own') return;
    this.#held = { ledger, owner: this.#owner };
    this.#file?.save(() => encodeLedger(ledger, this.#owner));
  }

  /** Holds the ledger only once it is on disk. Throws if the disk fails. */
  async saveDurably(ledger: Ledger): Promise<void> {
    await this.#file?.write(encodeLedger(ledger, this.#owner));
    this.#held = { ledger, owner: this.#owner };
  }

  /** Waits for the disk, unless that fails or hangs. */
  async flush(): Promise<void> {
    await this.#file?.flush();
  }

  /** Forgets the copy. Returns the name under which the next save keeps its file. */
  setAside(): string | undefined {
    this.#held = undefined;
    this.#isSetAside = true;
    return this.#file?.keepAside();
  }
}
