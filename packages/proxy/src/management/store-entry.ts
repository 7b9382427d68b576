import { getErrorMessage } from '../errors.ts';
import type { Store, Stored } from '../stores/store.ts';
import type { CacheHealth } from '../sync/storage-health.ts';
import { ManagementError } from './error.ts';
import {
  decodeManaged,
  encodeManaged,
  type ManagedDocument,
} from './managed-document.ts';

/** What one read of the entry found. */
export interface StoredDocument {
  /** `undefined` if there is no entry. */
  readonly managed: ManagedDocument | undefined;
  /** Writes, unless the entry has changed since this read, and says whether it did. */
  replace(managed: ManagedDocument): Promise<boolean>;
}

const markerContent = Buffer.from('{"version":1}');

/** The cache entry of a `store` environment. It reports its faults as the cache's. */
export class StoreEntry {
  readonly key: string;
  /** A tiny second entry. If it is there alone, the first has been lost. */
  readonly markerKey: string;
  readonly #store: Store;
  readonly #health: CacheHealth;
  readonly #reading = Symbol('reading');
  readonly #writing = Symbol('writing');
  /** The latest content, which most reads find again. */
  #latest: { bytes: Buffer; managed: ManagedDocument } | undefined;
  #corruptBytes: Buffer | undefined;
  #isMarked = false;

  constructor(store: Store, health: CacheHealth, environmentId: string) {
    this.key = `flagrelay:v1:${environmentId}:store`;
    this.markerKey = `${this.key}:exists`;
    this.#store = store;
    this.#health = health;
  }

  /** Throws `ManagementError` if the store fails, or holds something else. */
  async read(): Promise<StoredDocument> {
    const stored = await this.#read(this.key);
    const managed = stored.bytes && this.#decode(stored.bytes);
    this.#health.clear('cache read succeeded', this.#reading);
    if (managed) await this.#mark();
    else this.#isMarked = false;
    return { managed, replace: (next) => this.#write(stored, next) };
  }

  /** Whether there has been an entry, as far as the store still knows. */
  async hasExisted(): Promise<boolean> {
    return (await this.#read(this.markerKey)).bytes !== undefined;
  }

  /** The time on the store's clock, or on this node's if the store does not tell. */
  async now(): Promise<number> {
    return (await this.#call(this.#store.now(this.key))) ?? Date.now();
  }

  /** Says that there is nothing left to write, so an earlier failure is over. */
  settle(): void {
    this.#health.forget(this.#writing);
  }

  /** Calls `onChange` when the store tells of a write, until `signal` aborts. */
  watch(onChange: () => void, signal: AbortSignal): void {
    this.#store.watch?.(this.key, onChange, signal);
    signal.addEventListener('abort', () => {
      this.#health.forget(this.#reading, this.#writing);
    });
  }

  #read(key: string): Promise<Stored> {
    return this.#call(this.#store.read(key));
  }

  async #call<Result>(call: Promise<Result>): Promise<Result> {
    try {
      return await call;
    } catch (error) {
      const message = `cannot read from ${this.#health.store}: ${getErrorMessage(error)}`;
      this.#health.fail(this.#reading, message);
      throw new ManagementError(503, message);
    }
  }

  #decode(bytes: Buffer): ManagedDocument {
    if (this.#latest?.bytes.equals(bytes)) return this.#latest.managed;
    try {
      this.#latest = { bytes, managed: decodeManaged(bytes).managed };
      return this.#latest.managed;
    } catch (error) {
      // It may be from a later release, so it is never overwritten.
      const message = `the cache entry ${this.key} cannot be read: ${getErrorMessage(error)}.`;
      if (!this.#corruptBytes?.equals(bytes)) this.#health.corruptEntries++;
      this.#corruptBytes = bytes;
      this.#health.fail(this.#reading, message);
      throw new ManagementError(503, message);
    }
  }

  async #write(stored: Stored, managed: ManagedDocument): Promise<boolean> {
    const bytes = Buffer.from(encodeManaged(managed));
    try {
      if (!(await stored.replace(bytes))) return false;
    } catch (error) {
      const message = `cannot write to ${this.#health.store}: ${getErrorMessage(error)}`;
      this.#health.fail(this.#writing, message);
      throw new ManagementError(503, message);
    }
    this.#latest = { bytes, managed };
    this.#health.clear('cache write succeeded', this.#writing);
    await this.#mark();
    return true;
  }

  /** It tries once for each life of the entry, since a node may have no right to write. */
  async #mark(): Promise<void> {
    if (this.#isMarked) return;
    this.#isMarked = true;
    await this.#store
      .read(this.markerKey)
      .then(async (marker) => marker.bytes ?? marker.replace(markerContent))
      .catch(() => undefined);
  }
}
