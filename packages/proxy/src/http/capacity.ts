import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Server, Socket } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import { Refusal } from '../environments/refusal.ts';
import type { Limits } from '../options/limits.ts';

/** Bodies up to this size are not counted: `limits.connections` bounds their sum. */
export const uncountedBytes = 16 * 1024;

// A long turn with few requests is a pause, such as a reload, and no overload.
const leastRequestsInTurn = 256;

/** Refuses work that would exhaust the memory, or starve the event loop. */
export class Capacity {
  readonly #limits: Limits;
  readonly #surplus = new WeakSet<Socket>();
  /** A document is one buffer for all who download it, so it counts once. */
  readonly #readers = new Map<Buffer, number>();
  #connections = 0;
  #bytes = 0;
  #requestsInTurn = 0;
  #turnStartedAt = 0;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  /** Counts a server's connections. Those over the limit get one answer, a 503. */
  watch(server: Server): void {
    const { connections } = this.#limits;
    server.maxConnections = connections + 4096;
    server.on(
      server instanceof TlsServer ? 'secureConnection' : 'connection',
      (socket: Socket) => {
        if (this.#connections >= connections) {
          this.#surplus.add(socket);
          return;
        }
        this.#connections++;
        socket.on('close', () => this.#connections--);
      },
    );
  }

  /**
   * Throws `Refusal` if a request should not be served. One turn of the event
   * loop takes every request that is waiting, so its length is their delay, and
   * that of `/healthz`. Refusing is quick, and ends the turn sooner.
   */
  admit(request: IncomingMessage, response: ServerResponse, now: number): void {
    if (this.#requestsInTurn++ === 0)
      setImmediate(() => (this.#requestsInTurn = 0));
    if (this.#requestsInTurn === leastRequestsInTurn) this.#turnStartedAt = now;
    const { connections, queue_delay } = this.#limits;
    if (this.#connections >= connections && this.#surplus.has(request.socket)) {
      response.shouldKeepAlive = false;
      throw new Refusal(
        'busy',
        `the relay has ${connections} connections (limits.connections).`,
      );
    }
    if (
      this.#requestsInTurn > leastRequestsInTurn &&
      now - this.#turnStartedAt > queue_delay * 1000
    ) {
      throw new Refusal(
        'busy',
        'the relay is overloaded (limits.queue_delay).',
      );
    }
  }

  /** Says that the time up to now went into a reload, and not into requests. */
  forgivePause(): void {
    this.#turnStartedAt = performance.now();
  }

  /** Counts `bytes` until `response` has closed. Throws `Refusal` if there is no room. */
  reserve(response: ServerResponse, bytes: number): void {
    this.#take(bytes);
    whenClosed(response, () => (this.#bytes -= bytes));
  }

  /** The same for a body that is being sent, which a slow reader keeps in memory. */
  hold(response: ServerResponse, body: Buffer | string | undefined): void {
    if (body === undefined || body.length <= 4 * uncountedBytes) return;
    if (typeof body === 'string') {
      this.reserve(response, body.length);
      return;
    }
    const readers = this.#readers.get(body) ?? 0;
    if (readers === 0) this.#take(body.length);
    this.#readers.set(body, readers + 1);
    whenClosed(response, () => {
      const left = (this.#readers.get(body) ?? 1) - 1;
      if (left > 0) this.#readers.set(body, left);
      else if (this.#readers.delete(body)) this.#bytes -= body.length;
    });
  }

  /** One body alone always fits; its own limit decides about it. */
  #take(bytes: number): void {
    if (this.#bytes > 0 && this.#bytes + bytes > this.#limits.buffered_bytes) {
      throw new Refusal(
        'busy',
        'the relay holds too many large bodies (limits.buffered_bytes).',
      );
    }
    this.#bytes += bytes;
  }
}

/** A pipelined response that never had its turn gets no `close`, but its socket does. */
function whenClosed(response: ServerResponse, release: () => void): void {
  const { socket } = response.req;
  const finish = (): void => {
    response.off('close', finish);
    socket.off('close', finish);
    release();
  };
  if (socket.destroyed) release();
  else for (const each of [response, socket]) each.once('close', finish);
}
