import type { IncomingMessage } from 'node:http';
import type { WebSocket, WebSocketServer } from 'ws';
import type {
  Subscriber,
  Subscriptions,
} from '../../environments/subscriptions.ts';
import { RequestError } from '../../request-error.ts';
import type { StreamingResponse } from '../../server/http/route.ts';
import { wantsWebSocket } from '../../server/http/upgrades.ts';
import type { ChangeFeed } from './changes.ts';

const closeCodes = { goingAway: 1001, policyViolation: 1008 };
const maxUnansweredPings = 3;
/** How long a client gets to answer the closing handshake. */
const closingMs = 1000;

/** Carries subscriptions over WebSockets, with one heartbeat for all. */
export class WebSockets {
  readonly #subscriptions: Subscriptions;
  readonly #heartbeatMs: number;
  /** How many pings each open socket has left unanswered. */
  readonly #unanswered = new Map<WebSocket, number>();
  #server: Promise<WebSocketServer> | undefined;
  #heartbeat: NodeJS.Timeout | undefined;

  constructor(subscriptions: Subscriptions, heartbeatSeconds: number) {
    this.#subscriptions = subscriptions;
    this.#heartbeatMs = heartbeatSeconds * 1000;
  }

  /** `follow` authorizes the client. It runs just before the stream starts. */
  async open(follow: () => ChangeFeed): Promise<StreamingResponse> {
    const server = await (this.#server ??= createServer());
    return (response, headers) => {
      const feed = follow();
      const { req: request } = response;
      checkHandshake(request, headers);
      const { socket } = request;
      if (socket.destroyed) return;

      let client: WebSocket | undefined;
      const subscriber: Subscriber = {
        transport: 'websocket',
        write: (_, done) => client?.send(feed.next(), done),
        end({ kind, message }) {
          const { goingAway, policyViolation } = closeCodes;
          client?.close(kind === 'busy' ? goingAway : policyViolation, message);
          setTimeout(() => socket.destroy(), closingMs).unref();
        },
      };
      const { principal, topic, known } = feed;
      socket.on(
        'close',
        this.#subscriptions.open(principal, topic, subscriber, known),
      );
      response.detachSocket(socket);
      // For the metrics: `ws` writes the answer, a 400 if the handshake is bad.
      response.statusCode = 400;
      server.handleUpgrade(request, socket, Buffer.alloc(0), (opened) => {
        response.statusCode = 101;
        client = opened;
        this.#watch(opened);
      });
    };
  }

  #watch(client: WebSocket): void {
    this.#unanswered.set(client, 0);
    this.#heartbeat ??= setInterval(() => {
      this.#beat();
    }, this.#heartbeatMs);
    client.on('pong', () => this.#unanswered.set(client, 0));
    client.on('error', () => {
      client.terminate();
    });
    client.on('close', () => {
      this.#unanswered.delete(client);
      if (this.#unanswered.size > 0) return;
      clearInterval(this.#heartbeat);
      this.#heartbeat = undefined;
    });
    // `ws` would queue an answer to each ping of a client that reads nothing.
    client.on('ping', (data) => {
      if (client.bufferedAmount === 0) client.pong(data);
    });
  }

  #beat(): void {
    for (const [client, count] of this.#unanswered) {
      this.#unanswered.set(client, count + 1);
      if (count < maxUnansweredPings) client.ping();
      else client.terminate();
    }
  }
}

// Most relays never see a WebSocket, so `ws` loads with the first.
async function createServer(): Promise<WebSocketServer> {
  const ws = await import('ws');
  return new ws.WebSocketServer({
    noServer: true,
    clientTracking: false,
    autoPong: false,
    // Clients have nothing to say on this stream.
    maxPayload: 1024,
  });
}

/** `headers` is the flat list that a plain response would have carried. */
function checkHandshake(request: IncomingMessage, headers: string[]): void {
  if (!wantsWebSocket(request)) {
    throw new RequestError(
      'malformed',
      'this route takes a WebSocket. Server-sent events are at /stream/v1/sse/flag/change.',
    );
  }
  // Browsers apply no CORS to WebSockets, so the relay does it for them.
  const { origin, host = '' } = request.headers;
  if (origin === undefined || origin.endsWith(`://${host}`)) return;
  const at = headers.indexOf('Access-Control-Allow-Origin');
  if (at === -1 || ![origin, '*'].includes(headers[at + 1] ?? '')) {
    throw new RequestError(
      'forbidden',
      'the origin is not allowed (http.ofrep.cors).',
    );
  }
}
