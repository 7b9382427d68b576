import { rename } from 'node:fs/promises';
import { endianness } from 'node:os';
import { join } from 'node:path';
import { readIfExists, withFile } from '../disk.ts';

const keyBytes = 8;

/** Keys as they are stored: pairs of little-endian numbers. */
export function encodeKeys(keys: Int32Array): Buffer {
  const bytes = Buffer.from(keys.buffer, keys.byteOffset, keys.byteLength);
  return endianness() === 'LE' ? bytes : Buffer.from(bytes).swap32();
}

export function decodeKeys(bytes: Buffer): Int32Array {
  const keys = new Int32Array(Math.floor(bytes.length / keyBytes) * 2);
  const view = Buffer.from(keys.buffer);
  bytes.copy(view);
  if (endianness() === 'BE') view.swap32();
  return keys;
}

/**
 * Keeps the keys of finished segments, which outlive their events. A damaged
 * key matches nothing, so the two files need no checksum.
 */
export class KeyJournal {
  readonly #current: string;
  readonly #previous: string;
  readonly #window: number;

  /** It keeps at least the latest `window` keys. */
  constructor(folder: string, window: number) {
    this.#current = join(folder, 'keys');
    this.#previous = join(folder, 'keys.old');
    this.#window = window;
  }

  /** The oldest first. */
  async read(): Promise<Int32Array[]> {
    const files = [this.#previous, this.#current].map(readIfExists);
    return (await Promise.all(files)).map(decodeKeys);
  }

  async append(keys: Buffer): Promise<void> {
    if (keys.length === 0) return;
    const size = await withFile(this.#current, 'a', async (file) => {
      const { size } = await file.stat();
      const torn = size % keyBytes;
      if (torn > 0) await file.appendFile(Buffer.alloc(keyBytes - torn));
      await file.writev([keys]);
      await file.datasync();
      return size + keys.length;
    });
    if (size >= this.#window * keyBytes) {
      await rename(this.#current, this.#previous);
    }
  }
}
