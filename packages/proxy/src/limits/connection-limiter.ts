import type { ServerResponse } from 'node:http';
import type { Server, Socket } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import { RequestError } from '../request-error.ts';

// Past this many over the limit, a connection is dropped without an answer.
const maxSurplus = 4096;

/** Holds the main port to `limits.connections`. */
export class ConnectionLimiter {
  readonly #maxConnections: number;
  /** The connections that are within the limit. */
  readonly #accepted = new Set<Socket>();

  constructor(maxConnections: number) {
    this.#maxConnections = maxConnections;
  }

  /** Counts a server's connections. Those over the limit get one answer, a 503. */
  watch(server: Server): void {
    server.maxConnections = this.#maxConnections + maxSurplus;
    server.on(
      server instanceof TlsServer ? 'secureConnection' : 'connection',
      (socket: Socket) => this.#acquire(socket),
    );
  }

  /** Throws `RequestError` if the response's connection is over the limit. */
  check(response: ServerResponse): void {
    if (this.#acquire(response.req.socket)) return;
    response.shouldKeepAlive = false;
    throw new RequestError(
      'busy',
      `the relay has ${this.#maxConnections} connections (limits.connections).`,
    );
  }

  /** Counts a connection if there is room, and says whether it is counted. */
  #acquire(socket: Socket): boolean {
    const accepted = this.#accepted;
    if (accepted.has(socket)) return true;
    if (accepted.size >= this.#maxConnections || socket.destroyed) return false;
    accepted.add(socket.on('close', () => accepted.delete(socket)));
    return true;
  }
}
