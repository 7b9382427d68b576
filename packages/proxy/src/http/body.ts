import type { IncomingMessage } from 'node:http';
import { decoders } from '../content-encodings.ts';
import { Refusal } from '../environments/refusal.ts';
import { codeOf } from '../errors.ts';

/** A size limit, with the option that sets it. */
export interface BodyLimit {
  readonly bytes: number;
  readonly option: string;
}

/** Reads and decompresses a body. The limit applies before and after. */
export function readBody(
  request: IncomingMessage,
  limit: BodyLimit,
): Promise<Buffer> {
  const encoding = request.headers['content-encoding']?.toLowerCase();
  if (encoding === undefined || encoding === 'identity') {
    return readRaw(request, limit);
  }
  return readCompressed(request, encoding, limit);
}

function readRaw(request: IncomingMessage, limit: BodyLimit): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    if (Number(request.headers['content-length']) > limit.bytes) {
      throw tooLarge(limit);
    }
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      if (size > limit.bytes) return;
      size += chunk.length;
      if (size <= limit.bytes) chunks.push(chunk);
      else reject(tooLarge(limit));
    });
    request.on('end', () => {
      resolve(
        chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks),
      );
    });
    request.on('error', () => {
      reject(
        new Refusal('malformed', 'the request ended before its body did.'),
      );
    });
  });
}

async function readCompressed(
  request: IncomingMessage,
  encoding: string,
  limit: BodyLimit,
): Promise<Buffer> {
  const decode = decoders.get(encoding);
  if (!decode) {
    const known = [...decoders.keys()].join(', ');
    throw new Refusal(
      'unsupported',
      `Content-Encoding must be one of: ${known}.`,
    );
  }
  const bytes = await readRaw(request, limit);
  try {
    return await decode(bytes, { maxOutputLength: limit.bytes });
  } catch (error) {
    throw codeOf(error) === 'ERR_BUFFER_TOO_LARGE'
      ? tooLarge(limit)
      : new Refusal('malformed', `the body is not valid ${encoding}.`);
  }
}

function tooLarge({ bytes, option }: BodyLimit): Refusal {
  return new Refusal(
    'too-large',
    `the body is over ${bytes} bytes (${option}).`,
  );
}
