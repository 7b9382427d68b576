import { createHash } from 'node:crypto';
import { once } from 'node:events';
import {
  createServer,
  type IncomingHttpHeaders,
  type IncomingMessage,
  type ServerResponse,
} from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';

export type Responder = (
  request: IncomingMessage,
  response: ServerResponse,
  body: Buffer,
) => unknown;

/** Answers with a document, with an ETag and 304s, as a CDN does. */
export function documentResponder(document: unknown): Responder {
  const text =
    typeof document === 'string' ? document : JSON.stringify(document);
  const etag = `"${createHash('sha1').update(text).digest('hex')}"`;
  return (request, response) =>
    request.headers['if-none-match'] === etag
      ? response.writeHead(304, { etag }).end()
      : response
          .writeHead(200, { etag, 'content-type': 'application/json' })
          .end(text);
}

/** An HTTP server on loopback whose answers a test can change at any time. */
export async function launchUpstream(initial: Responder) {
  let responder = initial;
  const requests: {
    method: string;
    url: string;
    headers: IncomingHttpHeaders;
    body: Buffer;
    at: number;
  }[] = [];
  const server = createServer(async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (!body) return;
    const { method = '', url = '', headers } = request;
    requests.push({ method, url, headers, body, at: Date.now() });
    await responder(request, response, body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;

  return {
    url: `http://127.0.0.1:${port}`,
    server,
    requests,
    respondWith: (next: Responder) => void (responder = next),
    serve: (document: unknown) =>
      void (responder = documentResponder(document)),
    /** Refuses connections until `reopen`. */
    async close() {
      if (!server.listening) return;
      const closed = once(server.close(), 'close');
      server.closeAllConnections();
      await closed;
    },
    reopen: () => once(server.listen(port, '127.0.0.1'), 'listening'),
  };
}
