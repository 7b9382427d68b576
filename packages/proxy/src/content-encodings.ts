import { promisify } from 'node:util';
import { brotliDecompress, gunzip, inflate } from 'node:zlib';

/** Decompresses a body, by its `Content-Encoding` in lower case. */
export const decoders = new Map([
  ['gzip', promisify(gunzip)],
  ['deflate', promisify(inflate)],
  ['br', promisify(brotliDecompress)],
]);

/** Deflate cannot expand by more than this. Brotli has no such bound. */
export const mostDeflation = 1032;
