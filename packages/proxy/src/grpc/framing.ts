const prefixBytes = 5;

/** What the five bytes before a message say about it. */
export interface Prefix {
  readonly isCompressed: boolean;
  readonly size: number;
}

/** Follows the messages of a request as it arrives, and keeps none of their bytes. */
export class Framing {
  /** The bytes of the prefix so far, as one number. */
  #prefix = 0;
  #prefixLeft = prefixBytes;
  #messageLeft = 0;

  /** The prefixes that end in `chunk`. */
  read(chunk: Buffer): Prefix[] {
    const prefixes: Prefix[] = [];
    let at = this.#messageLeft;
    while (at < chunk.length) {
      this.#prefix = this.#prefix * 0x100 + (chunk[at++] ?? 0);
      if (--this.#prefixLeft > 0) continue;
      const size = this.#prefix >>> 0;
      prefixes.push({ isCompressed: this.#prefix !== size, size });
      this.#prefix = 0;
      this.#prefixLeft = prefixBytes;
      at += size;
    }
    this.#messageLeft = at - chunk.length;
    return prefixes;
  }
}
