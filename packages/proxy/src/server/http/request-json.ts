import { isAscii, isUtf8 } from 'node:buffer';
import type { FormatName } from '@flagrelay/core';
import { quoteLongNumbers } from '../../documents/long-numbers.ts';
import { getErrorMessage } from '../../errors.ts';
import { maxParsedBytes, tooLargeForHeap } from '../../limits/load-shedder.ts';
import { RequestError } from '../../request-error.ts';

// A value takes about this much of the heap for each bracket or comma that it has.
const bytesPerMark = 24;
const marks = Buffer.from('{}[],');

/** Parses JSON from a caller. Nothing at all gives `undefined`. `format` is for a context. */
export function parseRequestJson(
  bytes: Buffer,
  nesting: number,
  format?: FormatName,
): unknown {
  checkRequest(bytes);
  // Node keeps long Latin-1 text outside the heap.
  const text = bytes.toString(isAscii(bytes) ? 'latin1' : 'utf8');
  if (text === '') return undefined;
  let value: unknown;
  try {
    const json = text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
    value = JSON.parse(quoteLongNumbers(json, format));
  } catch (error) {
    throw new RequestError(
      'malformed',
      `the request is not JSON: ${getErrorMessage(error)}`,
    );
  }
  // Each level takes two characters, so short text needs no look.
  if (text.length > 2 * nesting && exceeds(value, nesting)) {
    throw new RequestError(
      'malformed',
      `the request is nested more than ${nesting} deep (limits.nesting).`,
    );
  }
  return value;
}

/** Throws `RequestError` unless the bytes are UTF-8, and fit in memory once parsed. */
function checkRequest(bytes: Buffer): void {
  if (!isUtf8(bytes)) {
    throw new RequestError('malformed', 'the request is not UTF-8.');
  }
  if (!fitsInHeap(bytes)) throw tooLargeForHeap();
}

/** JSON can take thirty times its length once parsed, and a full heap is fatal. */
function fitsInHeap(bytes: Buffer): boolean {
  // The text and the parsed strings may each take two bytes for a character.
  if (bytes.length * (4 + bytesPerMark) <= maxParsedBytes) return true;
  let heapBytes = bytes.length * (isAscii(bytes) ? 1 : 4);
  for (const mark of marks) {
    let at = bytes.indexOf(mark);
    while (at !== -1 && heapBytes <= maxParsedBytes) {
      heapBytes += bytesPerMark;
      at = bytes.indexOf(mark, at + 1);
    }
  }
  return heapBytes <= maxParsedBytes;
}

function exceeds(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (levels === 0) return true;
  for (const item of Object.values(value)) {
    if (exceeds(item, levels - 1)) return true;
  }
  return false;
}
