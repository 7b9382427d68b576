import type { BufferPool } from '../buffer-pool.ts';
import type { Lines } from './lines.ts';

/** Bytes in the form that `LineWriter` copies fastest. */
export function viewOf(source: string | Buffer): DataView {
  const bytes = typeof source === 'string' ? Buffer.from(source) : source;
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

const largestGuess = 8 * 1024 * 1024;
const quote = 0x22;
const backslash = 0x5c;

/**
 * Writes JSON Lines straight into a buffer of the pool. Building strings first
 * would cost more than all else that is done for an event.
 */
export class LineWriter {
  /** The number of bytes written. */
  length = 0;
  readonly #pool: BufferPool;
  #buffer: Buffer;
  #view: DataView;

  constructor(pool: BufferPool, expectedBytes: number) {
    this.#pool = pool;
    this.#buffer = pool.take(Math.min(expectedBytes, largestGuess));
    this.#view = viewOf(this.#buffer);
  }

  /** Copies UTF-8. */
  bytes(source: DataView, start = 0, end = source.byteLength): void {
    this.#reserve(end - start);
    const view = this.#view;
    let from = start;
    let to = this.length;
    // For so few bytes, a loop is quicker than a call of `set` or `copy`. No
    // eight bytes of UTF-8 read as NaN, whose bits an engine may change.
    for (; from + 7 < end; from += 8, to += 8) {
      view.setFloat64(to, source.getFloat64(from, true), true);
    }
    while (from < end) view.setUint8(to++, source.getUint8(from++));
    this.length = to;
  }

  text(text: string): void {
    this.#reserve(Buffer.byteLength(text));
    this.length += this.#buffer.write(text, this.length);
  }

  /** Writes `text` as a JSON string. */
  quoted(text: string): void {
    this.#reserve(text.length + 2);
    const buffer = this.#buffer;
    let to = this.length;
    buffer[to++] = quote;
    for (let at = 0; at < text.length; at++) {
      const unit = text.charCodeAt(at);
      if (unit < 0x20 || unit > 0x7e || unit === quote || unit === backslash) {
        this.text(JSON.stringify(text));
        return;
      }
      buffer[to++] = unit;
    }
    buffer[to++] = quote;
    this.length = to;
  }

  /** Ends the writer. The lines' buffer is to go back to the pool. */
  finish(count: number): Lines {
    return { bytes: this.#buffer.subarray(0, this.length), count };
  }

  #reserve(extra: number): void {
    if (this.length + extra > this.#buffer.length) this.#grow(extra);
  }

  #grow(extra: number): void {
    const larger = this.#pool.take((this.length + extra) * 2);
    this.#buffer.copy(larger, 0, 0, this.length);
    this.#pool.giveBack(this.#buffer);
    this.#buffer = larger;
    this.#view = viewOf(larger);
  }
}
