import type { IncomingMessage, ServerResponse } from 'node:http';
import { promisify } from 'node:util';
import { gzip, gzipSync } from 'node:zlib';
import { memoize } from '../../memoize.ts';
import type { Reply } from './reply.ts';

const minCompressedBytes = 1024;
// Below this, a trip to the thread pool costs more than compressing does.
const maxInlineBytes = 32 * 1024;

// A document's body is one buffer for as long as it is current.
const compressLarge = memoize((body: Buffer) => promisify(gzip)(body));

const answeredEarly = new WeakSet<object>();

/** Whether a connection's request is answered, although its body goes on. */
export function isAnsweredEarly(socket: object): boolean {
  return answeredEarly.has(socket);
}

/** Writes a reply, compressed if it is large. `headers` is a flat list. */
export function send(
  request: IncomingMessage,
  response: ServerResponse,
  { status, type, body = '', headers: own }: Reply,
  headers: string[],
): void {
  if (status >= 400 && !request.complete) {
    const { socket } = request;
    answeredEarly.add(socket);
    request.once('end', () => answeredEarly.delete(socket));
  }
  for (const name in own) headers.push(name, own[name] ?? '');
  if (type !== undefined) headers.push('Content-Type', type);
  const write = (content: string | Buffer): void => {
    if (status !== 204 && status !== 304) {
      headers.push('Content-Length', String(Buffer.byteLength(content)));
    }
    response.writeHead(status, headers);
    if (content.length <= maxInlineBytes) response.end(content);
    // At shutdown Node closes an ended response's connection, sent or not.
    else response.write(content, () => response.end());
  };

  const isLarge = body.length >= minCompressedBytes;
  if (isLarge) headers.push('Vary', 'Accept-Encoding');
  if (!isLarge || !acceptsGzip(request.headers['accept-encoding'])) {
    write(body);
    return;
  }
  headers.push('Content-Encoding', 'gzip');
  if (body.length <= maxInlineBytes) {
    write(gzipSync(body, { level: 1 }));
  } else {
    const bytes = typeof body === 'string' ? Buffer.from(body) : body;
    compressLarge(bytes)
      .then(write)
      .catch(() => response.destroy());
  }
}

function acceptsGzip(header: string | undefined): boolean {
  return /\bgzip\b(?!\s*;\s*q=0(?:\.0*)?\s*(?:,|$))/i.test(header ?? '');
}
