import type { Lines } from './lines.ts';

const maxPendingLength = 64 * 1024;

/** Collects JSON Lines outside the heap, which a large batch could fill. */
export class LineBuffer {
  /** The number of characters so far. */
  length = 0;
  #count = 0;
  #pending = '';
  readonly #chunks: Buffer[] = [];

  add(json: string): void {
    this.#pending += `${json}\n`;
    this.length += json.length + 1;
    this.#count++;
    if (this.#pending.length < maxPendingLength) return;
    this.#chunks.push(Buffer.from(this.#pending));
    this.#pending = '';
  }

  toLines(): Lines {
    const bytes = Buffer.concat([...this.#chunks, Buffer.from(this.#pending)]);
    return { bytes, count: this.#count };
  }
}
