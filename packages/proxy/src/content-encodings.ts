import type { Transform } from 'node:stream';
import { createBrotliDecompress, createGunzip, createInflate } from 'node:zlib';

/** Decompresses in the thread pool, only as far as the caller iterates. */
export type Decoder = (compressed: Buffer) => AsyncIterable<Buffer>;

// Each chunk costs a turn of the event loop, which is long on a busy relay.
const chunkSize = 128 * 1024;

function decodeWith(
  createStream: (options: { chunkSize: number }) => Transform,
): Decoder {
  return (compressed) => createStream({ chunkSize }).end(compressed);
}

/** By the `Content-Encoding` in lower case. */
export const decoders = new Map([
  ['gzip', decodeWith(createGunzip)],
  ['deflate', decodeWith(createInflate)],
  ['br', decodeWith(createBrotliDecompress)],
]);
