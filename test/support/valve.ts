import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';

/** A TCP proxy to a loopback port, for one test, that can stop reading from it. */
export async function startValve(target: number) {
  const links = new Map<Socket, Socket>();
  const server = createServer((client) => {
    const upstream = connect(target, '127.0.0.1');
    links.set(upstream, client);
    client.pipe(upstream).pipe(client);
    client.on('error', () => upstream.destroy());
    upstream.on('error', () => client.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    for (const socket of [...links].flat()) socket.destroy();
    server.close();
  });
  return {
    port: (server.address() as AddressInfo).port,
    shut: () => links.forEach((_, upstream) => upstream.unpipe()),
    open: () => links.forEach((client, upstream) => upstream.pipe(client)),
  };
}

/** A port that was free a moment ago, for a program that cannot pick its own. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
