import { DocumentTooLargeError } from '../documents/heap-limit.ts';
import type { DocumentLimits } from '../documents/syntax.ts';
import type {
  CompiledSnapshot,
  Snapshot,
  SnapshotEncoding,
} from '../environments/snapshot.ts';
import { getErrorMessage } from '../errors.ts';
import type { Store, Stored } from '../stores/store.ts';
import { compileStored } from './encoding.ts';
import type { CacheHealth } from './storage-health.ts';

/** `lost`: another writer came first. `failed`: the store did not say. */
export type WriteOutcome = 'written' | 'lost' | 'failed';

/** Stands for no entry, as the relay has no right to delete one. */
const cleared = Buffer.from('cleared');

/** What one read of an entry found. */
export interface CacheRead {
  /** `undefined` if the entry is missing or cannot be used. */
  readonly compiled: CompiledSnapshot | undefined;
  /** What is wrong with it, if it is corrupt or too large. */
  readonly corruption?: string;
  /** Set if it may be sound, and newer, but this node cannot hold it. */
  readonly isTooLarge?: boolean;
  /** Writes, unless the entry has changed since this read. */
  replace(snapshot: Snapshot): Promise<WriteOutcome>;
  /** Empties the entry, on the same terms. */
  clear(): Promise<WriteOutcome>;
}

type Content = Omit<CacheRead, 'replace' | 'clear'>;

export interface CacheEntryContext {
  /** The environment's id, for messages. */
  readonly id: string;
  readonly key: string;
  readonly encoding: SnapshotEncoding;
  readonly store: Store;
  readonly health: CacheHealth;
  readonly limits: DocumentLimits;
  readonly signal: AbortSignal;
}

/** One environment's entry in the shared cache. It reports its own faults. */
export class CacheEntry {
  failedReads = 0;
  readonly #context: CacheEntryContext;
  readonly #reading = Symbol('reading');
  readonly #writing = Symbol('writing');
  readonly #conflict = Symbol('conflict');
  #latest: { bytes: Buffer; content: Content } | undefined;

  constructor(context: CacheEntryContext) {
    this.#context = context;
    context.signal.addEventListener('abort', () => {
      context.health.forget(this.#reading, this.#writing, this.#conflict);
    });
  }

  /** Throws if the store cannot be read. `held` spares compiling it again. */
  async read(held: CompiledSnapshot | undefined): Promise<CacheRead> {
    const { store, key, encoding, health, signal } = this.#context;
    const stored = await store.read(key).catch((error: unknown) => {
      const message = `cannot read from ${health.store}: ${getErrorMessage(error)}`;
      this.failedReads++;
      if (!signal.aborted) health.fail(this.#reading, message);
      throw new Error(message, { cause: error });
    });
    signal.throwIfAborted();
    const content = await this.#decode(stored.bytes, held);
    if (content.corruption) health.fail(this.#reading, content.corruption);
    else health.clear('cache read succeeded', this.#reading);
    return {
      ...content,
      replace: (next) =>
        this.#write(stored, Buffer.from(encoding.encode(next))),
      clear: () => this.#write(stored, cleared),
    };
  }

  /** Says that there is nothing left to write, so an earlier failure is over. */
  settle(): void {
    this.#context.health.forget(this.#writing, this.#conflict);
  }

  /** Reports that another credential's flags are in the entry, until `settle` or a write. */
  reportConflict(effect: string): void {
    const { id, health } = this.#context;
    const message = `the cache entry of "${id}" holds other flags, fetched with another credential, so ${effect}. If two deployments share this cache, give each its own cache.prefix. If the other one has left, restart this node`;
    health.fail(this.#conflict, message, 'warn');
  }

  /**
   * The entry beside this one, in which nodes with `credential` share their flags
   * for as long as this one holds another credential's.
   */
  sideEntry(credential: string): CacheEntry {
    const key = `${this.#context.key}:${credential}`;
    return new CacheEntry({ ...this.#context, key });
  }

  /** Calls `onChange` when the store tells of a write, if it can. */
  watch(onChange: () => void): void {
    const { store, key, signal } = this.#context;
    store.watch?.(key, onChange, signal);
  }

  async #decode(
    bytes: Buffer | undefined,
    held: CompiledSnapshot | undefined,
  ): Promise<Content> {
    const { id, encoding, limits, health, signal } = this.#context;
    const latest = this.#latest;
    if (!bytes || bytes.equals(cleared)) return { compiled: undefined };
    if (latest?.bytes.equals(bytes)) return latest.content;
    let content: Content;
    try {
      const known = [held, latest?.content.compiled];
      content = {
        compiled: await compileStored(bytes, encoding, limits, known, signal),
      };
    } catch (error) {
      signal.throwIfAborted();
      health.corruptEntries++;
      const isTooLarge = error instanceof DocumentTooLargeError;
      const corruption = `the cache entry of "${id}" is ${isTooLarge ? 'too large' : 'corrupt'}, and is ignored: ${getErrorMessage(error)}`;
      content = { compiled: undefined, corruption, isTooLarge };
    }
    this.#latest = { bytes, content };
    return content;
  }

  async #write(stored: Stored, bytes: Buffer): Promise<WriteOutcome> {
    const { health, signal } = this.#context;
    try {
      if (!(await stored.replace(bytes))) return 'lost';
      const faults = [this.#reading, this.#writing, this.#conflict];
      health.clear('cache write succeeded', ...faults);
      return 'written';
    } catch (error) {
      const message = `cannot write to ${health.store}: ${getErrorMessage(error)}`;
      if (!signal.aborted) health.fail(this.#writing, message);
      return 'failed';
    }
  }
}
