import type { ServerResponse } from 'node:http';
import type { BufferPool } from '../buffer-pool.ts';
import { decoders, mostDeflation } from '../content-encodings.ts';
import { uncountedRequestBytes } from '../environments/budget.ts';
import { Refusal } from '../environments/refusal.ts';
import { codeOf } from '../errors.ts';
import type { Capacity } from './capacity.ts';
import type { Convoy } from './convoy.ts';

/** A size limit, with the option that sets it. */
export interface BodyLimit {
  readonly bytes: number;
  readonly option: string;
}

/** What a body shares with those of other requests. */
export interface Intake {
  readonly capacity: Capacity;
  readonly convoy: Convoy;
  readonly pool: BufferPool;
}

/** Reads and decompresses a body. The limit applies before and after. */
export function readBody(
  response: ServerResponse,
  limit: BodyLimit,
  intake: Intake,
): Promise<Buffer> {
  const encoding = response.req.headers['content-encoding']?.toLowerCase();
  if (encoding === undefined || encoding === 'identity') {
    return readRaw(response, limit, intake);
  }
  return readCompressed(response, encoding, limit, intake);
}

// A chunk takes some two hundred bytes of the heap, even if it brings only one.
const mostLooseChunks = 256;

function readRaw(
  response: ServerResponse,
  limit: BodyLimit,
  { capacity, convoy }: Intake,
): Promise<Buffer> {
  const request = response.req;
  return new Promise((resolve, reject) => {
    const declared = Number(request.headers['content-length']);
    if (declared > limit.bytes) throw tooLarge(limit);
    let chunks: Buffer[] | undefined = [];
    let size = 0;
    let loose = 0;
    let isCounted = false;
    request.on('data', (chunk: Buffer) => {
      if (!chunks) return;
      try {
        if ((size += chunk.length) > limit.bytes) throw tooLarge(limit);
        if (size > uncountedRequestBytes && !isCounted) {
          isCounted = true;
          capacity.reserve(response, declared || limit.bytes);
        }
        chunks.push(chunk);
        if (++loose === mostLooseChunks) {
          chunks.push(Buffer.concat(chunks.splice(-loose)));
          loose = 0;
        }
      } catch (refusal) {
        if (!(refusal instanceof Refusal)) throw refusal;
        chunks = undefined;
        reject(refusal);
      }
    });
    request.on('end', () => {
      const only = chunks?.length === 1 ? chunks[0] : undefined;
      convoy.join(() => {
        resolve(only ?? Buffer.concat(chunks ?? []));
      });
    });
    request.on('error', () => {
      reject(
        new Refusal('malformed', 'the request ended before its body did.'),
      );
    });
  });
}

async function readCompressed(
  response: ServerResponse,
  encoding: string,
  limit: BodyLimit,
  intake: Intake,
): Promise<Buffer> {
  const decode = decoders.get(encoding);
  if (!decode) {
    const known = [...decoders.keys()].join(', ');
    throw new Refusal(
      'unsupported',
      `Content-Encoding must be one of: ${known}.`,
    );
  }
  const bytes = await readRaw(response, limit, intake);
  intake.capacity.reserve(
    response,
    Math.min(
      limit.bytes,
      encoding === 'br' ? Infinity : bytes.length * mostDeflation,
    ),
  );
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
