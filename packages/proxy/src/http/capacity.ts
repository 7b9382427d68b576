import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Server, Socket } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import {
  tooManyBytes,
  uncountedAnswerBytes,
  type Budget,
} from '../environments/budget.ts';
import { Refusal } from '../environments/refusal.ts';
import type { Limits } from '../options/limits.ts';

// Past this many over the limit, a connection is dropped without an answer.
const mostSurplus = 4096;

/** Holds the main port to its connections, and its requests to the budget. */
export class Capacity {
  readonly #limits: Limits;
  readonly #budget: Budget;
  /** The connections that have a place within the limit. */
  readonly #seated = new Set<Socket>();
  /** What each request in progress has reserved. */
  readonly #reserved = new WeakMap<ServerResponse, number>();
  /** A document is one buffer for all who download it, so it counts once. */
  readonly #readers = new Map<Buffer, number>();

  constructor(limits: Limits, budget: Budget) {
    this.#limits = limits;
    this.#budget = budget;
  }

  /** Counts a server's connections. Those over the limit get one answer, a 503. */
  watch(server: Server): void {
    server.maxConnections = this.#limits.connections + mostSurplus;
    server.on(
      server instanceof TlsServer ? 'secureConnection' : 'connection',
      (socket: Socket) => this.#seat(socket),
    );
  }

  /** Throws `Refusal` if a request should not be served. */
  admit(request: IncomingMessage, response: ServerResponse, now: number): void {
    if (!this.#seat(request.socket)) {
      response.shouldKeepAlive = false;
      throw new Refusal(
        'busy',
        `the relay has ${this.#limits.connections} connections (limits.connections).`,
      );
    }
    this.#budget.admit(now);
  }

  /** Counts `bytes` until `response` has closed. Throws `Refusal` if there is no room. */
  reserve(response: ServerResponse, bytes: number): void {
    this.#take(response, bytes);
    this.#reserved.set(response, (this.#reserved.get(response) ?? 0) + bytes);
    whenClosed(response, () => {
      this.#budget.giveBack(bytes);
    });
  }

  /** The same for a body that is being sent, which a slow reader keeps in memory. */
  hold(response: ServerResponse, body: Buffer | string | undefined): void {
    if (body === undefined || body.length <= uncountedAnswerBytes) return;
    if (typeof body === 'string') {
      this.reserve(response, body.length);
      return;
    }
    const readers = this.#readers.get(body) ?? 0;
    if (readers === 0) this.#take(response, body.length);
    this.#readers.set(body, readers + 1);
    whenClosed(response, () => {
      const left = (this.#readers.get(body) ?? 1) - 1;
      if (left > 0) this.#readers.set(body, left);
      else if (this.#readers.delete(body)) this.#budget.giveBack(body.length);
    });
  }

  /** Whether a connection has a place. It takes one if one is free. */
  #seat(socket: Socket): boolean {
    const seated = this.#seated;
    if (seated.has(socket)) return true;
    if (seated.size >= this.#limits.connections || socket.destroyed)
      return false;
    seated.add(socket.on('close', () => seated.delete(socket)));
    return true;
  }

  #take(response: ServerResponse, bytes: number): void {
    const own = this.#reserved.get(response) ?? 0;
    if (!this.#budget.take(bytes, own)) throw tooManyBytes();
  }
}

/** A pipelined response that never had its turn gets no `close`, but its socket does. */
function whenClosed(response: ServerResponse, release: () => void): void {
  const { socket } = response.req;
  let isReleased = false;
  const finish = (): void => {
    // A socket closes its response from within its own event, so both can call.
    if (isReleased) return;
    isReleased = true;
    response.off('close', finish);
    socket.off('close', finish);
    release();
  };
  if (socket.destroyed) release();
  else for (const each of [response, socket]) each.once('close', finish);
}
