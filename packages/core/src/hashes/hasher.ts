import { fnv1a } from './fnv1a.ts';
import { md5 } from './md5.ts';
import { murmur3, Murmur3Start } from './murmur3.ts';
import { sha1 } from './sha1.ts';
import { sha256 } from './sha256.ts';

/**
 * Builds a UTF-8 message in a buffer that it reuses, and hashes it:
 * `hasher.start().text(id).text(salt).sha256()`.
 *
 * The hashes are written by hand. WebCrypto is asynchronous and missing on plain
 * HTTP, and libraries allocate buffers on every call, which costs more than
 * hashing an id does.
 */
export class Hasher {
  #capacity = 256;
  #view = new DataView(new ArrayBuffer(this.#capacity));
  #length = 0;
  readonly #digest = new Int32Array(8);

  /** The number of bytes in the message. */
  get length(): number {
    return this.#length;
  }

  start(): this {
    this.#length = 0;
    return this;
  }

  text(text: string): this {
    const view = this.#reserve(text.length * 3);
    let at = this.#length;
    for (let index = 0; index < text.length; index++) {
      const unit = text.charCodeAt(index);
      if (unit < 0x80) {
        view.setUint8(at++, unit);
      } else {
        const point = text.codePointAt(index) ?? unit;
        if (point > 0xffff) index++;
        at = writeCodePoint(view, at, point);
      }
    }
    this.#length = at;
    return this;
  }

  /** Cuts the message down to `count` bytes, starting at byte `from`. */
  keep(from: number, count: number): this {
    const view = this.#view;
    for (let index = 0; from > 0 && index < count; index++) {
      view.setUint8(index, view.getUint8(from + index));
    }
    this.#length = count;
    return this;
  }

  /** FNV-1a (32 bits), unsigned. */
  fnv1a(): number {
    return fnv1a(this.#view, this.#length);
  }

  /** MurmurHash3 (x86, 32 bits, seed 0), unsigned. */
  murmur3(): number {
    return murmur3(this.#view, this.#length);
  }

  /**
   * Returns `murmur3` for messages that are `prefix` and an id. Hashing the prefix
   * once, and the id without the buffer, saves about a tenth of a request in
   * `npm run bench -- bulk` for the flagrelay and flagd formats.
   */
  murmur3After(prefix: string): (id: string) => number {
    this.start().text(prefix);
    const start = new Murmur3Start(this.#view, this.#length);
    return (id) =>
      start.finishWith(id) ?? this.start().text(prefix).text(id).murmur3();
  }

  /** Returns a reused array that starts with the digest's five words. */
  sha1(): Int32Array {
    const length = this.#pad();
    sha1(this.#view, length, this.#digest);
    return this.#digest;
  }

  /** Returns a reused array of the digest's eight words. */
  sha256(): Int32Array {
    const length = this.#pad();
    sha256(this.#view, length, this.#digest);
    return this.#digest;
  }

  /** Returns a reused array that starts with the four little-endian words. */
  md5(): Int32Array {
    const length = this.#pad(true);
    md5(this.#view, length, this.#digest);
    return this.#digest;
  }

  /** Pads the last block as MD5 and SHA require, and returns the new length. */
  #pad(littleEndian = false): number {
    const length = this.#length;
    const padded = (length + 72) & ~63;
    const view = this.#reserve(padded - length);
    view.setUint32(length, 0x80000000);
    for (let at = length + 4; at < padded - 8; at += 4) view.setUint32(at, 0);
    view.setUint32(
      padded - (littleEndian ? 4 : 8),
      length >>> 29,
      littleEndian,
    );
    view.setUint32(padded - (littleEndian ? 8 : 4), length << 3, littleEndian);
    return padded;
  }

  #reserve(extra: number): DataView {
    const needed = this.#length + extra;
    if (needed > this.#capacity) this.#grow(needed * 2);
    return this.#view;
  }

  #grow(capacity: number): void {
    const bytes = new Uint8Array(capacity);
    bytes.set(new Uint8Array(this.#view.buffer, 0, this.#length));
    this.#view = new DataView(bytes.buffer);
    this.#capacity = capacity;
  }
}

function writeCodePoint(view: DataView, start: number, point: number): number {
  // Half of a surrogate pair becomes U+FFFD, as in TextEncoder.
  const code = point >= 0xd800 && point <= 0xdfff ? 0xfffd : point;
  const following = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  let at = start;
  view.setUint8(at++, (0xff80 >> following) | (code >> (6 * following)));
  for (let shift = 6 * (following - 1); shift >= 0; shift -= 6) {
    view.setUint8(at++, 0x80 | ((code >> shift) & 0x3f));
  }
  return at;
}
