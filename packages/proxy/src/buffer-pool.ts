const minCapacity = 16 * 1024;

/**
 * Reuses buffers. V8 answers every few dozen megabytes of new ones with a full
 * collection, which under load costs more than the work itself.
 */
export class BufferPool {
  readonly #idle = new Map<number, ArrayBufferLike[]>();
  readonly #maxIdleBytes: number;
  #idleBytes = 0;

  constructor(maxIdleBytes: number = 64 * 1024 * 1024) {
    this.#maxIdleBytes = maxIdleBytes;
  }

  /** Its content is arbitrary. */
  acquire(size: number): Buffer {
    const capacity = 2 ** Math.ceil(Math.log2(Math.max(size, minCapacity)));
    const memory = this.#idle.get(capacity)?.pop();
    if (memory) this.#idleBytes -= capacity;
    return Buffer.from(
      memory ?? Buffer.allocUnsafeSlow(capacity).buffer,
      0,
      size,
    );
  }

  /** Nothing may use the buffer afterwards, nor any slice of it. */
  release({ buffer }: Buffer): void {
    const capacity = buffer.byteLength;
    if (this.#idleBytes + capacity > this.#maxIdleBytes) return;
    const idle = this.#idle.get(capacity) ?? [];
    idle.push(buffer);
    this.#idle.set(capacity, idle);
    this.#idleBytes += capacity;
  }
}
