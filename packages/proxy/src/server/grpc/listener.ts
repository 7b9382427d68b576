import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { createServer as createSecureServer } from 'node:tls';
import type { GrpcOptions } from '../../options/grpc.ts';
import type { Certificates } from '../certificates.ts';
import { listen, type Listener } from '../listen.ts';
import type { GrpcServer, GrpcServerContext } from './server.ts';

export interface GrpcContext extends GrpcServerContext {
  readonly host: string | undefined;
  readonly certificates: Certificates | undefined;
}

const prefaceBytes = 24;
const warnEveryMs = 60_000;

/**
 * Serves the gRPC port. The relay accepts connections itself and hands them to
 * grpc-js. So this port has the same TLS as the main one, and a relay that no
 * one calls over gRPC never loads that library.
 */
export async function listenGrpc(
  options: GrpcOptions,
  context: GrpcContext,
): Promise<Listener> {
  const { host, certificates, limits, log } = context;
  const handshakeTimeout = Math.ceil(limits.body_timeout * 1000);
  const closing = new AbortController();
  let loading: Promise<GrpcServer> | undefined;
  let grpc: GrpcServer | undefined;

  async function serve(socket: Socket): Promise<void> {
    loading ??= import('./server.ts').then(({ createGrpcServer }) =>
      createGrpcServer(options, context, closing.signal),
    );
    grpc = await loading;
    if (closing.signal.aborted || !socket.readable) socket.destroy();
    else inject(socket, grpc);
  }

  function inject(socket: Socket, target: GrpcServer): void {
    target.serve(socket);
    // A connection that never speaks HTTP/2 would keep its place for ever.
    const timer = setTimeout(() => {
      if (socket.bytesRead < prefaceBytes) socket.destroy();
    }, handshakeTimeout);
    socket.on('close', () => {
      clearTimeout(timer);
    });
  }

  function accept(socket: Socket): void {
    socket.on('error', () => socket.destroy());
    serve(socket).catch((error: unknown) => {
      log.error(error, 'cannot serve a connection');
      socket.destroy();
    });
  }

  const server =
    certificates?.secure((tls) =>
      createSecureServer(
        { ...tls, ALPNProtocols: ['h2'], handshakeTimeout },
        accept,
      ).on('tlsClientError', (_, socket) => socket.destroy()),
    ) ?? createServer(accept);
  // Clients report a closed connection as UNAVAILABLE, and try another address.
  server.maxConnections = limits.connections;
  let warnedAt = -Infinity;
  server.on('drop', () => {
    if (performance.now() - warnedAt < warnEveryMs) return;
    warnedAt = performance.now();
    log.warn(
      `new connections are closed: the gRPC port has ${limits.connections} (limits.connections)`,
    );
  });
  const sockets = new Set<Socket>();
  server.on('connection', (socket: Socket) => {
    sockets.add(socket.once('close', () => sockets.delete(socket)));
  });

  return {
    port: await listen(server, { host, port: options.port, section: 'grpc' }),
    async close(deadline) {
      const closed = once(server.close(), 'close');
      const cutOff = (): void => {
        for (const socket of sockets) socket.destroy();
      };
      closing.abort();
      grpc?.close();
      deadline.addEventListener('abort', cutOff);
      if (deadline.aborted) cutOff();
      await closed;
    },
  };
}
