import { hash } from 'node:crypto';
import type { Call } from './request-context.ts';

/** One item of a JSON list or map, encoded once and used in many responses. */
export interface Piece {
  /** Starts with the comma that parts it from the item before. */
  readonly bytes: Buffer;
  /** Sixty-four bits of its hash. */
  readonly high: number;
  readonly low: number;
}

export function pieceOf(json: string): Piece {
  const bytes = Buffer.from(`,${json}`);
  const digest = hash('sha1', bytes, 'buffer');
  return { bytes, high: digest.readInt32LE(0), low: digest.readInt32LE(4) };
}

/** An ETag for pieces in this order, without touching their bytes. */
export function etagOf(pieces: readonly Piece[], seed?: Piece): string {
  let high = seed?.high ?? 0;
  let low = seed?.low ?? 0;
  for (const piece of pieces) {
    high = (Math.imul(high, 0x9e3779b1) + piece.high) | 0;
    low = (Math.imul(low, 0x85ebca6b) + piece.low) | 0;
  }
  return `"${(high >>> 0).toString(36)}-${(low >>> 0).toString(36)}"`;
}

/**
 * Copies pieces between `open`, which is not empty, and `close`. With a `call`,
 * the result lasts only as long as its response.
 */
export function join(
  open: string,
  pieces: readonly Piece[],
  close: string,
  call?: Pick<Call, 'allocate'>,
): Buffer {
  // The first piece's comma lands on the last byte of `open`, written after it.
  const start = Buffer.byteLength(open) - (pieces.length > 0 ? 1 : 0);
  let size = start + Buffer.byteLength(close);
  for (const { bytes } of pieces) size += bytes.length;
  const body = call?.allocate(size) ?? Buffer.allocUnsafe(size);
  let at = start;
  for (const { bytes } of pieces) {
    body.set(bytes, at);
    at += bytes.length;
  }
  body.write(open);
  body.write(close, at);
  return body;
}
