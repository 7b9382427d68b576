const smallest = 16 * 1024;

/**
 * Lends buffers. V8 answers every few dozen megabytes of new ones with a full
 * collection, which under load costs more than the work itself.
 */
export class BufferPool {
  readonly #idle = new Map<number, ArrayBufferLike[]>();
  readonly #mostIdleBytes: number;
  #idleBytes = 0;

  constructor(mostIdleBytes: number = 64 * 1024 * 1024) {
    this.#mostIdleBytes = mostIdleBytes;
  }

  /** Its content is arbitrary. */
  take(size: number): Buffer {
    const capacity = 2 ** Math.ceil(Math.log2(Math.max(size, smallest)));
    const memory = this.#idle.get(capacity)?.pop();
    if (memory) this.#idleBytes -= capacity;
    return Buffer.from(
      memory ?? Buffer.allocUnsafeSlow(capacity).buffer,
      0,
      size,
    );
  }

  /** Nothing may use the buffer afterwards, nor any slice of it. */
  giveBack({ buffer }: Buffer): void {
    const capacity = buffer.byteLength;
    if (this.#idleBytes + capacity > this.#mostIdleBytes) return;
    const idle = this.#idle.get(capacity) ?? [];
    idle.push(buffer);
    this.#idle.set(capacity, idle);
    this.#idleBytes += capacity;
  }
}
