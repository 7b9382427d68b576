// MurmurHash3 (x86, 32 bits, seed 0).

/** The unsigned hash of the first `length` bytes. */
export function murmur3(message: DataView, length: number): number {
  return new Murmur3Start(message, length).finishWith('') ?? 0;
}

/** The hash's state after the first bytes of a message. */
export class Murmur3Start {
  readonly #hash: number = 0;
  /** The bytes that do not yet fill a word. */
  readonly #tail: number = 0;
  readonly #length: number;

  constructor(message: DataView, length: number) {
    const wholeWords = length & ~3;
    for (let at = 0; at < wholeWords; at += 4) {
      this.#hash = mix(this.#hash, message.getInt32(at, true));
    }
    for (let at = length - 1; at >= wholeWords; at--) {
      this.#tail = (this.#tail << 8) | message.getUint8(at);
    }
    this.#length = length;
  }

  /** The unsigned hash with `text` added, or `undefined` if that is not ASCII. */
  finishWith(text: string): number | undefined {
    const { length } = text;
    let hash = this.#hash;
    let tail = this.#tail;
    let bits = (this.#length & 3) << 3;
    let units = 0;
    let at = 0;
    for (; at + 3 < length; at += 4) {
      const even = text.charCodeAt(at) | (text.charCodeAt(at + 2) << 16);
      const odd = text.charCodeAt(at + 1) | (text.charCodeAt(at + 3) << 16);
      const word = even | (odd << 8);
      units |= even | odd;
      hash = mix(hash, tail | (word << bits));
      // In two steps, because a shift by 32 is none.
      tail = (word >>> 8) >>> (24 - bits);
    }
    for (; at < length; at++) {
      const unit = text.charCodeAt(at);
      units |= unit;
      tail |= unit << bits;
      bits = (bits + 8) & 31;
      if (bits > 0) continue;
      hash = mix(hash, tail);
      tail = 0;
    }
    if (units & 0xff80ff80) return undefined;
    hash ^= scramble(tail) ^ (this.#length + length);
    hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
    return (hash ^ (hash >>> 16)) >>> 0;
  }
}

function mix(hash: number, word: number): number {
  const mixed = hash ^ scramble(word);
  return (Math.imul((mixed << 13) | (mixed >>> 19), 5) + 0xe6546b64) | 0;
}

function scramble(word: number): number {
  const mixed = Math.imul(word, 0xcc9e2d51);
  return Math.imul((mixed << 15) | (mixed >>> 17), 0x1b873593);
}
