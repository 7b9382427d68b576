import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';

/** A connection to a loopback port, for what no HTTP client sends. */
export async function openSocket(port: number) {
  const socket = connect(port, '127.0.0.1');
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  const connection = {
    socket,
    text: '',
    closed: false,
    /** The status of each response so far. */
    statuses: () =>
      [...connection.text.matchAll(/HTTP\/1\.1 (\d+)/g)].map(([, status]) =>
        Number(status),
      ),
    /** Sends the request line and headers of a POST. */
    startPost: (path: string, ...headers: string[]) =>
      socket.write(
        [`POST ${path} HTTP/1.1`, 'Host: relay', ...headers, '', ''].join(
          '\r\n',
        ),
      ),
  };
  socket.setEncoding('utf8');
  socket.on('data', (chunk) => (connection.text += chunk));
  socket.on('close', () => (connection.closed = true));
  socket.on('error', () => undefined);
  return connection;
}

/** Accepts connections and never says a word, for one test. */
export async function startSilentServer() {
  const sockets: Socket[] = [];
  const server = createServer((socket) => {
    sockets.push(socket.on('error', () => undefined).resume());
  });
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { port: (server.address() as AddressInfo).port, sockets };
}
