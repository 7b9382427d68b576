import { isDeepStrictEqual } from 'node:util';
import { getErrorMessage } from '../errors.ts';
import type { BackupFile } from '../sync/backup-file.ts';
import {
  decodeManaged,
  encodeManaged,
  type ManagedDocument,
  type DocumentOwner,
} from './managed-document.ts';

/** A node's own copy of a managed document: in memory, and on disk if there is a `data_dir`. */
export class ManagedFile {
  readonly #file: BackupFile | undefined;
  readonly #owner: DocumentOwner;
  #loaded:
    { managed: ManagedDocument; owner: DocumentOwner | undefined } | undefined;
  #isSetAside = false;

  constructor(file: BackupFile | undefined, owner: DocumentOwner) {
    this.#file = file;
    this.#owner = owner;
  }

  /** Whom the loaded copy belongs to. Copies written by release 0.1.0 record no owner. */
  get ownership(): 'own' | 'foreign' | 'unknown' {
    const owner = this.#loaded?.owner;
    if (!owner) return 'unknown';
    return isDeepStrictEqual(owner, this.#owner) ? 'own' : 'foreign';
  }

  get path(): string | undefined {
    return this.#file?.path;
  }

  /** Throws if there is a file that cannot be read. */
  async load(): Promise<ManagedDocument | undefined> {
    if (this.#loaded || !this.#file || this.#isSetAside)
      return this.#loaded?.managed;
    try {
      const bytes = await this.#file.read();
      this.#loaded = bytes && decodeManaged(bytes);
      return this.#loaded?.managed;
    } catch (error) {
      const message = `cannot read ${this.#file.path}: ${getErrorMessage(error)}`;
      throw new Error(message, { cause: error });
    }
  }

  /** Holds the managed document at once, and writes it in the background. */
  save(managed: ManagedDocument): void {
    if (managed === this.#loaded?.managed && this.ownership === 'own') return;
    this.#loaded = { managed, owner: this.#owner };
    this.#file?.save(() => encodeManaged(managed, this.#owner));
  }

  /** Holds the managed document only once it is on disk. Throws if the disk fails. */
  async saveDurably(managed: ManagedDocument): Promise<void> {
    await this.#file?.write(encodeManaged(managed, this.#owner));
    this.#loaded = { managed, owner: this.#owner };
  }

  /** Waits for the disk, unless that fails or hangs. */
  async flush(): Promise<void> {
    await this.#file?.flush();
  }

  /** Forgets the copy. Returns the name under which the next save keeps its file. */
  setAside(): string | undefined {
    this.#loaded = undefined;
    this.#isSetAside = true;
    return this.#file?.keepAside();
  }
}
