import { hash } from 'node:crypto';
import type { RequestContext } from './request-context.ts';

/** One item of a JSON list or map, encoded once and used in many responses. */
export interface JsonFragment {
  /** Starts with the comma that parts it from the item before. */
  readonly bytes: Buffer;
  /** Sixty-four bits of its hash. */
  readonly high: number;
  readonly low: number;
}

export function encodeFragment(json: string): JsonFragment {
  const bytes = Buffer.from(`,${json}`);
  const digest = hash('sha1', bytes, 'buffer');
  return { bytes, high: digest.readInt32LE(0), low: digest.readInt32LE(4) };
}

/** An ETag for fragments in this order, without touching their bytes. */
export function combineEtag(
  fragments: readonly JsonFragment[],
  seed?: JsonFragment,
): string {
  let high = seed?.high ?? 0;
  let low = seed?.low ?? 0;
  for (const fragment of fragments) {
    high = (Math.imul(high, 0x9e3779b1) + fragment.high) | 0;
    low = (Math.imul(low, 0x85ebca6b) + fragment.low) | 0;
  }
  return `"${(high >>> 0).toString(36)}-${(low >>> 0).toString(36)}"`;
}

/**
 * Copies fragments between `open`, which is not empty, and `close`. With a `request`,
 * the buffer may be pooled, and must not be kept beyond the response.
 */
export function joinFragments(
  open: string,
  fragments: readonly JsonFragment[],
  close: string,
  request?: Pick<RequestContext, 'allocate'>,
): Buffer {
  // The first fragment's comma lands on the last byte of `open`, written after it.
  const start = Buffer.byteLength(open) - (fragments.length > 0 ? 1 : 0);
  let size = start + Buffer.byteLength(close);
  for (const { bytes } of fragments) size += bytes.length;
  const body = request?.allocate(size) ?? Buffer.allocUnsafe(size);
  let at = start;
  for (const { bytes } of fragments) {
    body.set(bytes, at);
    at += bytes.length;
  }
  body.write(open);
  body.write(close, at);
  return body;
}
