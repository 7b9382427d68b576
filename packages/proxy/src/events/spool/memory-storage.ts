import { randomBytes } from 'node:crypto';
import type { Lines } from '../lines.ts';
import type { StoredLines, Positions, Reader, Storage } from './storage.ts';

// What an entry costs besides its text, so that tiny ones are bounded too.
const overheadBytes = 256;

/** Holds events for a relay without `data_dir`. */
export class MemoryStorage implements Storage {
  readonly id = randomBytes(4).toString('hex');
  readonly durable = false;
  readonly recovered: Positions = new Map();
  end = 0;
  #bytes = 0;
  readonly #entries: StoredLines[] = [];

  get start(): number {
    return this.#entries[0]?.first ?? this.end;
  }

  append({ bytes, count }: Lines): Promise<void> {
    if (count > 0) {
      const own = Buffer.allocUnsafeSlow(bytes.length);
      own.set(bytes);
      this.#entries.push({ bytes: own, count, first: this.end });
      this.end += count;
      this.#bytes += bytes.length + overheadBytes;
    }
    return Promise.resolve();
  }

  reader(): Reader {
    return (position) =>
      Promise.resolve({
        entries: this.#entries.slice(this.#countBefore(position)),
        end: this.end,
      });
  }

  /** Memory has no orphans, so all that it holds is needed. */
  bytesFrom(): number {
    return this.#bytes;
  }

  release(positions: Positions): Promise<void> {
    const done = this.#countBefore(Math.min(...positions.values()));
    for (const { bytes } of this.#entries.splice(0, done)) {
      this.#bytes -= bytes.length + overheadBytes;
    }
    return Promise.resolve();
  }

  probe(): Promise<void> {
    return Promise.resolve();
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  /** How many entries lie wholly before a position. */
  #countBefore(position: number): number {
    let [low, high] = [0, this.#entries.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      const nextFirst = this.#entries[middle + 1]?.first ?? this.end;
      if (nextFirst <= position) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
