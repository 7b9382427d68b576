import type { ServerResponse } from 'node:http';
import type { Logger } from 'pino';
import type { Principal } from '../../environments/principal.ts';
import type {
  Subscriber,
  Subscriptions,
  Topic,
} from '../../environments/subscriptions.ts';
import type { StreamingResponse } from './route.ts';

export interface EventStream {
  readonly principal: Principal;
  readonly topic: Topic;
  readonly transport: Subscriber['transport'];
  /** The message that the client has already. */
  readonly known?: Buffer | undefined;
  /** Written at once if the client is up to date. */
  readonly greeting?: string;
  /** Rewrites each message for this client, just as it is written. */
  readonly transform?: (message: Buffer) => Buffer;
}

/** One server-sent event. `data` must be on one line. */
export function sseMessage(data: string, id?: string): Buffer {
  return Buffer.from(
    `${id === undefined ? '' : `id: ${id}\n`}data: ${data}\n\n`,
  );
}

/** Carries subscriptions as server-sent events, with one heartbeat for all. */
export class EventStreams {
  readonly #subscriptions: Subscriptions;
  readonly #open = new Set<ServerResponse>();
  readonly #headers: readonly string[];
  readonly #heartbeatMs: number;
  readonly #log: Logger;
  #heartbeat: NodeJS.Timeout | undefined;

  constructor(
    subscriptions: Subscriptions,
    heartbeatSeconds: number,
    log: Logger,
  ) {
    this.#subscriptions = subscriptions;
    this.#heartbeatMs = heartbeatSeconds * 1000;
    this.#log = log;
    this.#headers = Object.entries({
      'Content-Type': 'text/event-stream',
      'Cache-Control': 'no-cache, no-transform',
      'X-Accel-Buffering': 'no',
      // Tells a client how much silence means a dead connection.
      'X-Flagrelay-Heartbeat': String(heartbeatSeconds),
    }).flat();
  }

  open(stream: EventStream): StreamingResponse {
    const { principal, topic, transport, known, greeting, transform } = stream;
    return (response, headers) => {
      const begin = (): ServerResponse =>
        response.headersSent
          ? response
          : response.writeHead(200, [...headers, ...this.#headers]);
      if (response.req.method === 'HEAD' || response.destroyed) {
        begin().end();
        return;
      }
      const subscriber: Subscriber = {
        transport,
        write: (message, done) =>
          begin().write(transform?.(message) ?? message, done),
        end: () => {
          this.#end(response);
        },
      };
      const unsubscribe = this.#subscriptions.open(
        principal,
        topic,
        subscriber,
        known,
      );
      if (!response.headersSent) begin().write(greeting ?? ':\n\n');
      const fields = { environment: principal.environment.id, transport };
      this.#log.debug(fields, 'stream opened');
      this.#open.add(response);
      this.#heartbeat ??= setInterval(() => {
        this.#beat();
      }, this.#heartbeatMs);
      response.on('close', () => {
        unsubscribe();
        this.#forget(response);
        this.#log.debug(fields, 'stream closed');
      });
    };
  }

  #beat(): void {
    for (const response of this.#open) {
      if (response.writableLength === 0) response.write(':\n\n');
    }
  }

  #forget(response: ServerResponse): void {
    this.#open.delete(response);
    if (this.#open.size > 0) return;
    clearInterval(this.#heartbeat);
    this.#heartbeat = undefined;
  }

  #end(response: ServerResponse): void {
    this.#forget(response);
    // A reader that has stopped would keep an orderly end waiting for ever.
    if (response.writableLength > 0) response.destroy();
    // Each client is told its own delay, so that they do not all return at once.
    else response.end(`retry: ${Math.round(500 + Math.random() * 4500)}\n\n`);
  }
}
