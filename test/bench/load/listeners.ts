import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { loopback } from './http-load.ts';

/** Many event streams on bare sockets. */
export async function openListeners(
  url: string,
  pathOf: (index: number) => string,
  headers: object,
  count: number,
) {
  const fields = Object.entries(headers)
    .map(([name, value]) => `${name}: ${value}\r\n`)
    .join('');
  const sockets: Socket[] = [];
  let onMessage = () => {};
  const open = async (index: number) => {
    const socket = connect(loopback(url));
    sockets.push(socket);
    socket.write(
      `GET ${pathOf(index)} HTTP/1.1\r\nhost: bench\r\n${fields}\r\n`,
    );
    const [head] = await once(socket, 'data');
    if (!head.includes('200 OK'))
      throw new Error(`a stream was refused: ${head}`);
    socket.on('data', (chunk) => chunk.includes('data:') && onMessage());
  };
  for (let start = 0; start < count; start += 250) {
    const size = Math.min(250, count - start);
    await Promise.all(
      Array.from({ length: size }, (_, offset) => open(start + offset)),
    );
  }

  return {
    /** Milliseconds from calling `cause` until every stream has had a message. */
    async timeBroadcast(cause: () => Promise<unknown>) {
      let waiting = count;
      const delivered = new Promise<void>((resolve, reject) => {
        onMessage = () => --waiting === 0 && resolve();
        setTimeout(
          () => reject(new Error(`${waiting} streams got no message`)),
          30_000,
        ).unref();
      });
      const start = performance.now();
      await Promise.all([cause(), delivered]);
      return performance.now() - start;
    },
    close() {
      for (const socket of sockets) socket.resetAndDestroy();
    },
  };
}
