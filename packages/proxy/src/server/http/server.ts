import {
  createServer,
  STATUS_CODES,
  type RequestListener,
  type Server,
  type ServerOptions,
} from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { getErrorCode } from '../../errors.ts';
import { tooSlow } from '../../limits/load-shedder.ts';
import type { Limits } from '../../options/limits.ts';
import { RequestError } from '../../request-error.ts';
import type { Certificates } from '../certificates.ts';
import { formatJsonError } from './reply.ts';
import { isAnsweredEarly } from './send.ts';

/** The server of the main port. It is not listening yet. */
export function createHttpServer(
  handler: RequestListener,
  limits: Limits,
  certificates: Certificates | undefined,
): Server {
  const timeoutMs = Math.ceil(limits.body_timeout * 1000);
  const options: ServerOptions = {
    // Node checks these in sweeps, so a request pays for no timer of its own.
    requestTimeout: timeoutMs,
    headersTimeout: timeoutMs,
    connectionsCheckingInterval: Math.min(1000, Math.ceil(timeoutMs / 4)),
    // Longer than load balancers keep idle connections, so that they close first.
    keepAliveTimeout: 620_000,
    // ConfigCat's streams carry the whole user in their path.
    maxHeaderSize: 64 * 1024,
  };
  const server = certificates
    ? certificates.secure((tls) =>
        createSecureServer(
          { ...options, ...tls, handshakeTimeout: timeoutMs },
          handler,
        ),
      )
    : createServer(options, handler);
  return server.on('clientError', (error: Error, socket: Duplex) => {
    refuseConnection(socket, toRequestError(error, limits));
  });
}

function toRequestError(
  error: Error,
  limits: Limits,
): RequestError | undefined {
  const code = getErrorCode(error) ?? '';
  if (code === 'ERR_HTTP_REQUEST_TIMEOUT') return tooSlow(limits);
  if (code === 'HPE_HEADER_OVERFLOW') {
    return new RequestError(
      'too-large',
      'the URL and headers are over 64 KiB.',
    );
  }
  return code.startsWith('HPE_')
    ? new RequestError('malformed', 'the request is not valid HTTP/1.1.')
    : undefined;
}

/** Answers a request that never reached a route, and closes its connection. */
function refuseConnection(
  socket: Duplex,
  error: RequestError | undefined,
): void {
  // A client would take an answer that it is not owed for its next request's.
  const isUnused = socket instanceof Socket && socket.bytesRead === 0;
  if (error && socket.writable && !isUnused && !isAnsweredEarly(socket)) {
    const { status, body = '' } = formatJsonError(error);
    const head = [
      `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}`,
      'Content-Type: application/json',
      `Content-Length: ${Buffer.byteLength(body)}`,
      'Connection: close',
    ];
    socket.write(`${head.join('\r\n')}\r\n\r\n${body.toString()}`);
  }
  socket.destroy();
}
