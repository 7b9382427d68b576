import { once } from 'node:events';
import type { Server } from 'node:http';
import type { Socket } from 'node:net';
import { listen, type Address, type Listener } from '../listen.ts';

/** How long a busy connection gets to learn that it should close. */
const lingerMs = 100;

export async function listenHttp(
  server: Server,
  address: Address,
): Promise<Listener> {
  // Node's own list lacks connections in a TLS handshake, and upgraded ones.
  const sockets = new Set<Socket>();
  server.on('connection', (socket: Socket) => {
    if (sockets.has(socket)) return;
    sockets.add(socket.on('close', () => sockets.delete(socket)));
  });
  const port = await listen(server, address);
  return {
    port,
    async close(deadline) {
      const closed = once(server, 'close');
      const cutOff = (): void => {
        for (const socket of sockets) socket.destroy();
      };
      // A connection that was busy at first becomes idle later.
      const sweep = setInterval(() => {
        server.closeIdleConnections();
        // Node counts a connection that was never used as busy.
        for (const socket of sockets) {
          if (socket.bytesRead === 0) socket.destroy();
        }
      }, lingerMs);
      deadline.addEventListener('abort', cutOff);
      server.close();
      if (deadline.aborted) cutOff();
      await closed;
      clearInterval(sweep);
    },
  };
}
