import {
  ServerResponse,
  type IncomingMessage,
  type RequestListener,
  type Server,
} from 'node:http';
import { TLSSocket } from 'node:tls';

/** Whether a request asks to become a WebSocket. */
export function wantsWebSocket({ method, headers }: IncomingMessage): boolean {
  return (
    method === 'GET' &&
    headers.upgrade?.toLowerCase() === 'websocket' &&
    /\bupgrade\b/i.test(headers.connection ?? '')
  );
}

/**
 * Passes WebSocket handshakes through `handler`, so that they meet the same
 * routes, keys, errors and metrics as any request.
 */
export function routeUpgrades(server: Server, handler: RequestListener): void {
  server.on('upgrade', (request: IncomingMessage, _, rest: Buffer) => {
    const { socket } = request;
    if (!wantsWebSocket(request)) {
      // Java's client offers h2c with every request, and Node hands over those
      // too. Without the offer, the server reads one as it does any other.
      socket.unshift(Buffer.concat([headWithoutUpgrade(request), rest]));
      const event =
        socket instanceof TLSSocket ? 'secureConnection' : 'connection';
      server.emit(event, socket);
      return;
    }
    socket.on('error', () => socket.destroy());
    const response = new ServerResponse(request);
    response.shouldKeepAlive = false;
    try {
      response.assignSocket(socket);
    } catch {
      // The handshake was pipelined behind a request that is still unanswered.
      socket.destroy();
      return;
    }
    response.on('finish', () => {
      socket.destroySoon();
    });
    handler(request, response);
  });
}

function headWithoutUpgrade(request: IncomingMessage): Buffer {
  const { method = '', url = '', httpVersion, headersDistinct } = request;
  const lines = Object.entries(headersDistinct)
    .filter(([name]) => name !== 'upgrade')
    .flatMap(([name, values = []]) => values.map((it) => `${name}: ${it}\r\n`));
  const head = `${method} ${url} HTTP/${httpVersion}\r\n${lines.join('')}\r\n`;
  return Buffer.from(head, 'latin1');
}
