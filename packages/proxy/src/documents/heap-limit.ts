// A full heap ends the process and cannot be caught, so a document's size is
// estimated before it is parsed or compiled, and the heap is watched meanwhile.
import { isAscii } from 'node:buffer';
import { getHeapSpaceStatistics, getHeapStatistics } from 'node:v8';
import { InputError } from './input-error.ts';

const mebibyte = 1024 * 1024;
/** A reload holds two versions of a document, and requests need the rest. */
const maxHeapShare = 0.4;
/** V8 gives up on a heap that stays fuller than this. */
const maxUsedShare = 0.8;
/** About what a value takes once it is parsed and compiled. */
const bytesPerValue = 200;

/** A document that may be valid, but that this process cannot hold. */
export class DocumentTooLargeError extends InputError {
  override readonly name = 'DocumentTooLargeError';
}

/** Estimates the values in a text by the punctuation that starts them. */
export function countValues(text: string | Buffer, marks = '{[,:'): number {
  let count = 0;
  for (const mark of marks) {
    for (let at = 0; (at = text.indexOf(mark, at) + 1) > 0;) count++;
  }
  return count;
}

/** Throws `DocumentTooLargeError` unless the heap can hold a text and its values. */
export function checkHeapLimit(
  text: string | Buffer,
  values = countValues(text),
): void {
  const isWide =
    typeof text === 'string' ? /[^\0-\xff]/.test(text) : !isAscii(text);
  // The text is held twice: as it is, and in the parsed strings.
  const needed = 2 * text.length * (isWide ? 2 : 1) + values * bytesPerValue;
  const allowed = getMaxDocumentHeapBytes();
  if (needed <= allowed) return;
  throw createError(
    `it may need ${Math.ceil(needed / mebibyte)} MiB, and one document may take ${Math.floor(allowed / mebibyte)} MiB of the heap`,
  );
}

/**
 * Throws `DocumentTooLargeError` if the heap is nearly full, as it can be when the
 * estimate was low or there are several environments. Garbage seldom causes that:
 * V8 collects before it has used half of the room that the last collection left.
 */
export function checkHeapUsage(): void {
  const used = getHeapSpaceStatistics()
    .filter(({ space_name }) => !space_name.startsWith('new_'))
    .reduce((sum, { space_used_size }) => sum + space_used_size, 0);
  if (used <= getOldSpaceBytes() * maxUsedShare) return;
  throw createError(
    `the heap filled to ${Math.ceil(used / mebibyte)} MiB while it loaded`,
  );
}

export function getMaxDocumentHeapBytes(): number {
  return getOldSpaceBytes() * maxHeapShare;
}

/**
 * V8's limit includes the space for young objects, where no document stays. That
 * is a small share, unless the old space was made smaller by hand.
 */
function getOldSpaceBytes(): number {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ');
  const given = [...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)];
  const oldSpaceBytes = Number(given.at(-1)?.[1]) * mebibyte;
  return oldSpaceBytes || getHeapStatistics().heap_size_limit;
}

function createError(cause: string): DocumentTooLargeError {
  return new DocumentTooLargeError({
    message: `there is not enough memory for this document: ${cause}. Make it smaller, or raise --max-old-space-size in NODE_OPTIONS.`,
  });
}
