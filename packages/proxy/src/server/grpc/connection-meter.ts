import type { Socket } from 'node:net';
import { getHeapStatistics } from 'node:v8';
import type { Logger } from 'pino';
import type { ByteQuota } from '../../limits/byte-quota.ts';
import { maxParsedBytes } from '../../limits/load-shedder.ts';
import { Semaphore } from '../../semaphore.ts';

/** This bounds what a connection's requests can decompress to at one time. */
const maxReadsPerConnection = 8;
const checkEveryMs = 10;
/** A request may come a byte at a time, in HTTP/2 frames of ten bytes. */
const maxFramingOverhead = 10;
/** Each such frame takes up to this many times its size in the heap. */
const maxHeapOverhead = 32;

type Peer = Partial<
  Pick<Socket, 'remoteAddress' | 'remotePort' | 'localAddress'>
>;

interface Connection {
  readonly socket: Socket;
  readonly permits: Semaphore;
  /** The requests being read, the oldest first, with `bytesRead` at their start. */
  readonly reads: Set<{ readonly from: number }>;
  /** What came for requests that never ended. Only the caller can free that. */
  abandonedBytes: number;
}

/** Ends the reading of a request. `isComplete` says whether all of it came. */
export type EndRead = (isComplete: boolean) => void;

/**
 * Bounds the memory of gRPC requests that are still arriving. grpc-js shows a
 * message only once it is whole, and cannot drop a part of one. So the bytes are
 * counted on the connection, and closing the connection is what frees them.
 */
export class ConnectionMeter {
  readonly #quota: ByteQuota;
  readonly #maxRequestBytes: number;
  readonly #log: Logger;
  readonly #connections = new Map<string, Connection>();
  /** The connections that may hold a part of a request. */
  readonly #holding = new Set<Connection>();
  #isCheckScheduled = false;

  constructor(quota: ByteQuota, maxRequestBytes: number, log: Logger) {
    this.#quota = quota;
    this.#maxRequestBytes = maxRequestBytes;
    this.#log = log;
  }

  watch(socket: Socket): void {
    const key = identify(socket);
    const connection: Connection = {
      socket,
      permits: new Semaphore(maxReadsPerConnection),
      reads: new Set(),
      abandonedBytes: 0,
    };
    this.#connections.set(key, connection);
    socket.on('close', () => {
      this.#holding.delete(connection);
      if (this.#connections.get(key) !== connection) return;
      this.#connections.delete(key);
    });
  }

  /** Waits for a call's turn to read its request. Flow control holds it until then. */
  async beginRead(peer: Peer): Promise<EndRead> {
    const connection = this.#connections.get(identify(peer));
    // The connection has closed, so nothing more can arrive.
    if (!connection) return () => undefined;
    const { socket, permits, reads } = connection;
    await permits.acquire();
    const read = { from: socket.bytesRead };
    reads.add(read);
    if (!socket.destroyed) this.#holding.add(connection);
    this.#scheduleCheck();
    return (isComplete) => {
      if (!reads.delete(read)) return;
      permits.release();
      if (!isComplete)
        connection.abandonedBytes += this.#bytesSince(socket, read.from, 1);
      if (reads.size + connection.abandonedBytes === 0) {
        this.#holding.delete(connection);
      }
    };
  }

  #scheduleCheck(): void {
    if (this.#isCheckScheduled) return;
    this.#isCheckScheduled = true;
    setTimeout(() => {
      this.#isCheckScheduled = false;
      this.#closeLargest();
      const isReading = [...this.#holding].some(({ reads }) => reads.size > 0);
      if (isReading) this.#scheduleCheck();
    }, checkEveryMs).unref();
  }

  /** Closes the connections that hold the most, until the rest fit. */
  #closeLargest(): void {
    const usage = [...this.#holding].map((connection) => ({
      connection,
      bytes: this.#heldBytes(connection),
    }));
    const total = usage.reduce((sum, { bytes }) => sum + bytes, 0);
    let excess = total - this.#maxBytes();
    if (excess <= 0) return;
    let count = 0;
    for (const { connection, bytes } of usage.sort(
      (a, b) => b.bytes - a.bytes,
    )) {
      if (excess <= 0) break;
      excess -= bytes;
      count++;
      this.#holding.delete(connection);
      connection.socket.destroy();
    }
    this.#log.warn(
      { connections: count },
      'closed gRPC connections whose unfinished requests hold too much memory (limits.buffered_bytes)',
    );
  }

  /** An upper bound, since the bytes of the connection's other calls are in it. */
  #heldBytes({ socket, reads, abandonedBytes }: Connection): number {
    const [oldest] = reads;
    if (!oldest) return abandonedBytes;
    return abandonedBytes + this.#bytesSince(socket, oldest.from, reads.size);
  }

  /** What has arrived since `from`, as far as that many requests can account for it. */
  #bytesSince(socket: Socket, from: number, requests: number): number {
    const maxBytes = requests * this.#maxRequestBytes * maxFramingOverhead;
    return Math.min(socket.bytesRead - from, maxBytes);
  }

  #maxBytes(): number {
    // One request alone fits, with its framing.
    const free = Math.max(this.#quota.freeBytes, 2 * this.#maxRequestBytes);
    if (getHeapStatistics().used_heap_size < maxParsedBytes) return free;
    return Math.min(free, maxParsedBytes / maxHeapOverhead);
  }
}

function identify({ remoteAddress, remotePort, localAddress }: Peer): string {
  return [remoteAddress, remotePort, localAddress].join(' ');
}
