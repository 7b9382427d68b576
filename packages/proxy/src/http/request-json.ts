import { isAscii, isUtf8 } from 'node:buffer';
import { getHeapStatistics } from 'node:v8';
import { Refusal } from '../environments/refusal.ts';
import { messageOf } from '../errors.ts';

// JSON can take thirty times its length once parsed, and a full heap is fatal.
const longestUnweighed = 256 * 1024;
const containerBytes = 64;
const valueBytes = 16;

/** Parses JSON from a caller. Nothing at all gives `undefined`. */
export function parseRequestJson(bytes: Buffer, nesting: number): unknown {
  const text = decodeRequest(bytes);
  if (text === '') return undefined;
  let value: unknown;
  try {
    value = JSON.parse(text.charCodeAt(0) === 0xfeff ? text.slice(1) : text);
  } catch (error) {
    throw new Refusal(
      'malformed',
      `the request is not JSON: ${messageOf(error)}`,
    );
  }
  // Each level takes two characters, so short text needs no look.
  if (text.length > 2 * nesting && exceeds(value, nesting)) {
    throw new Refusal(
      'malformed',
      `the request is nested more than ${nesting} deep (limits.nesting).`,
    );
  }
  return value;
}

/** Throws `Refusal` unless the bytes are UTF-8, and fit in memory once parsed. */
export function checkRequest(bytes: Buffer): void {
  if (!isUtf8(bytes) || !surelyFits(bytes.length)) decodeRequest(bytes);
}

function decodeRequest(bytes: Buffer): string {
  const text = decodeUtf8(bytes);
  if (!surelyFits(text.length) && outweighsHeap(text)) {
    throw new Refusal(
      'too-large',
      "the request has more values than the relay's memory holds. Split it.",
    );
  }
  return text;
}

function decodeUtf8(bytes: Buffer): string {
  // Decoding is much slower than copying, once there is enough to check first.
  if (bytes.length > 4096 && isAscii(bytes)) return bytes.toString('latin1');
  const text = bytes.toString();
  if (text.includes('\ufffd') && !isUtf8(bytes)) {
    throw new Refusal('malformed', 'the request is not UTF-8.');
  }
  return text;
}

function roomInHeap(): number {
  return getHeapStatistics().heap_size_limit / 3;
}

function surelyFits(length: number): boolean {
  return length <= longestUnweighed || length * containerBytes <= roomInHeap();
}

/** An estimate from the punctuation, which only text that might not fit pays for. */
function outweighsHeap(text: string): boolean {
  let room = roomInHeap();
  for (const mark of '{[,') {
    let at = -1;
    while (room >= 0 && (at = text.indexOf(mark, at + 1)) !== -1) {
      room -= mark === ',' ? valueBytes : containerBytes;
    }
  }
  return room < 0;
}

function exceeds(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (levels === 0) return true;
  for (const item of Object.values(value)) {
    if (exceeds(item, levels - 1)) return true;
  }
  return false;
}
