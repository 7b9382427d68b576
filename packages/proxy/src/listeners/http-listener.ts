import { once } from 'node:events';
import type { Server } from 'node:http';
import { listen, type Address, type Listener } from './listen.ts';

/** How long a busy connection gets to learn that it should close. */
const lingerMs = 100;

export async function listenHttp(
  server: Server,
  address: Address,
): Promise<Listener> {
  const port = await listen(server, address);
  return {
    port,
    async close(deadline) {
      const closed = once(server, 'close');
      const cutOff = (): void => {
        server.closeAllConnections();
      };
      // A connection that was busy at first becomes idle later.
      const sweep = setInterval(() => {
        server.closeIdleConnections();
      }, lingerMs);
      deadline.addEventListener('abort', cutOff);
      server.close();
      if (deadline.aborted) cutOff();
      await closed;
      clearInterval(sweep);
    },
  };
}
