import { rm, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { getErrorMessage } from '../../errors.ts';
import {
  createFile,
  createFolder,
  findSize,
  withFile,
  writeWhole,
} from '../disk.ts';
import type { Lines } from '../lines.ts';
import { decodeKeys, encodeKeys, KeyJournal } from './key-journal.ts';
import { lockFolder, type Lock } from './lock.ts';
import { encodeRecord, measureRecord } from './record.ts';
import {
  emptySegment,
  recoverSegments,
  segmentReader,
  type RecoveredSegments,
  type Segment,
} from './segment.ts';
import { readState, writeState, type State } from './state.ts';
import type { Positions, Reader, Storage } from './storage.ts';

export interface DiskOptions {
  readonly folder: string;
  /** A segment this large is finished. */
  readonly segmentBytes: number;
  /** How many keys to keep. */
  readonly window: number;
  /** Given the keys of earlier runs, oldest first. Says if any is new. */
  readonly restoreKeys: (keys: Int32Array) => boolean;
  readonly log: Logger;
}

interface Append extends Lines {
  readonly keys: Buffer;
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

/**
 * Holds events in a row of files. Group commit: appends that arrive during an
 * fsync are written together by the next one. A run never adds to an earlier
 * run's file, so a torn record needs no repair.
 */
export class DiskStorage implements Storage {
  readonly id: string;
  readonly durable = true;
  readonly recovered: Positions;
  end: number;
  readonly #options: DiskOptions;
  readonly #lock: Lock;
  readonly #journal: KeyJournal;
  readonly #segments: Segment[];
  #open: { segment: Segment; file: FileHandle; keys: Buffer[] } | undefined;
  readonly #waiting: Append[] = [];
  #waitingBytes = 0;
  #positions: Positions = new Map();
  #slowest = 0;
  #writing: Promise<void> | undefined;
  #background = Promise.resolve();
  #nextSave: Promise<void> | undefined;

  /** Throws if the folder is unusable, or another relay's. */
  static async open(options: DiskOptions): Promise<DiskStorage> {
    const { folder, restoreKeys } = options;
    await createFolder(folder, 0o700);
    const lock = await lockFolder(folder);
    try {
      const state = await readState(folder);
      const found = await recoverSegments(folder);
      if (found.unreadableBytes > 0) {
        options.log.warn(
          { bytes: found.unreadableBytes },
          "a part of the spool's newest file is unreadable. Either a crash cut a batch short before it was acknowledged, or the file is damaged",
        );
      }
      const storage = new DiskStorage(options, lock, state, found);
      for (const keys of await storage.#journal.read()) restoreKeys(keys);
      const keys = Buffer.concat(found.latest.map((record) => record.keys));
      if (restoreKeys(decodeKeys(keys))) await storage.#saveKeys(keys);
      return storage;
    } catch (error) {
      await lock.release();
      throw error;
    }
  }

  private constructor(
    options: DiskOptions,
    lock: Lock,
    state: State,
    { segments, end }: RecoveredSegments,
  ) {
    this.id = state.id;
    this.recovered = state.positions;
    this.end = Math.max(end, ...state.positions.values());
    this.#options = options;
    this.#lock = lock;
    this.#journal = new KeyJournal(options.folder, options.window);
    this.#segments = segments;
  }

  get start(): number {
    return this.#segments[0]?.first ?? this.end;
  }

  bytesFrom(position: number): number {
    return this.#segments.reduce(
      (sum, { end, size }) => (end > position ? sum + size : sum),
      this.#waitingBytes,
    );
  }

  append({ bytes, count }: Lines, keys: Int32Array): Promise<void> {
    if (count === 0 && this.#waiting.length === 0) return Promise.resolve();
    return new Promise((resolve, reject) => {
      const append = { bytes, count, keys: encodeKeys(keys), resolve, reject };
      this.#waiting.push(append);
      this.#waitingBytes += measureRecord(append);
      this.#writing ??= this.#writeAll();
    });
  }

  reader(): Reader {
    return segmentReader(this.#segments, this);
  }

  release(positions: Positions): Promise<void> {
    this.#positions = positions;
    this.#slowest = Math.min(...positions.values());
    // Deleting does not wait for saving: on a full disk it has to come first.
    this.#deleteSegments();
    return (this.#nextSave ??= this.#inBackground(() => {
      this.#nextSave = undefined;
      this.#requireLock();
      const state = { id: this.id, positions: this.#positions };
      return writeState(this.#options.folder, state);
    }));
  }

  probe(size: number): Promise<void> {
    const path = join(this.#options.folder, 'probe');
    return this.#inBackground(async () => {
      this.#requireLock();
      await withFile(path, 'w', (file) =>
        writeWhole(file, [Buffer.alloc(size)], 0),
      ).finally(() => rm(path, { force: true }));
    });
  }

  async close(): Promise<void> {
    await this.#writing;
    await this.#finishSegment();
    await this.#background;
    await this.#lock.release();
  }

  async #writeAll(): Promise<void> {
    while (this.#waiting.length > 0) {
      let size = 0;
      const { segmentBytes } = this.#options;
      const last = this.#waiting.findIndex(
        (it) => (size += measureRecord(it)) >= segmentBytes,
      );
      const group = this.#waiting.slice(0, last === -1 ? undefined : last + 1);
      try {
        const segment = await this.#write(
          group.filter(({ count }) => count > 0),
        );
        for (const { resolve } of this.#waiting.splice(0, group.length))
          resolve();
        this.#waitingBytes -= size;
        if (segment && segment.size >= segmentBytes)
          await this.#finishSegment();
      } catch (error) {
        // After a failed sync the file's state is unknown, so it is left.
        await this.#finishSegment();
        for (const { reject } of this.#waiting.splice(0)) reject(error);
        this.#waitingBytes = 0;
      }
    }
    this.#writing = undefined;
  }

  async #write(group: readonly Append[]): Promise<Segment | undefined> {
    if (group.length === 0) return undefined;
    this.#requireLock();
    if (!this.#open) {
      const segment = emptySegment(this.#options.folder, this.end);
      this.#open = {
        segment,
        file: await createFile(segment.path, 0o600),
        keys: [],
      };
    }
    const { segment, file, keys } = this.#open;
    let end = this.end;
    const fragments = group.flatMap((append) => {
      const first = end;
      end += append.count;
      return encodeRecord({ ...append, first });
    });
    await writeWhole(file, fragments, segment.size);
    if ((await findSize(segment.path)) === undefined) {
      throw new Error(`${segment.path} was deleted`);
    }

    if (segment.size === 0) this.#segments.push(segment);
    for (const append of group) {
      keys.push(append.keys);
      segment.size += measureRecord(append);
    }
    this.end = segment.end = end;
    return segment;
  }

  async #finishSegment(): Promise<void> {
    if (!this.#open) return;
    await this.#saveKeys(Buffer.concat(this.#open.keys));
    await this.#open.file.close().catch(() => undefined);
    this.#open = undefined;
    this.#deleteSegments();
  }

  async #saveKeys(keys: Buffer): Promise<void> {
    await this.#journal.append(keys).catch((error: unknown) => {
      const effect = 'a retry after a restart may be exported twice';
      this.#options.log.warn(
        `cannot save event ids, so ${effect}: ${getErrorMessage(error)}`,
      );
    });
  }

  /** Deletes the segments that every exporter has passed. */
  #deleteSegments(): void {
    if (!this.#lock.held) return;
    for (let [oldest] = this.#segments; oldest; [oldest] = this.#segments) {
      const { end, path } = oldest;
      if (end > this.#slowest || oldest === this.#open?.segment) break;
      this.#segments.shift();
      this.#inBackground(() => rm(path, { force: true })).catch(
        (error: unknown) => {
          this.#options.log.warn(
            `cannot delete exported events: ${getErrorMessage(error)}`,
          );
        },
      );
    }
  }

  /** Runs tasks one after another, apart from the appends. */
  #inBackground(task: () => Promise<void>): Promise<void> {
    const result = this.#background.then(task);
    this.#background = result.catch(() => undefined);
    return result;
  }

  #requireLock(): void {
    if (this.#lock.held) return;
    throw new Error('its lock was removed or taken over. Restart the relay');
  }
}
