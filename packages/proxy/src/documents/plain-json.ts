import type { JsonValue } from '@flagrelay/core';
import { checkHeapLimit, countValues } from './heap-limit.ts';

export const parseJson: (text: string) => JsonValue = JSON.parse;

/** Decodes JSON that the relay wrote. Throws `DocumentTooLargeError`. */
export function decodeJson({ buffer, byteOffset, length }: Uint8Array): string {
  const bytes = Buffer.from(buffer, byteOffset, length);
  // A value that is only parsed takes a quarter as much as a compiled one.
  checkHeapLimit(bytes, countValues(bytes) / 4);
  return bytes.toString();
}

/**
 * Parses text that is strict JSON with no repeated key, no number out of range
 * and at most `nesting` levels. Anything else gives `undefined`. Most documents
 * are such, and this is several times faster than a parser that locates errors.
 * Reloads in the `growth` benchmark depend on it.
 * Throws `DocumentTooLargeError`.
 */
export function parsePlainJson(
  text: string,
  nesting: number,
): JsonValue | undefined {
  // Depth comes first: parsing a million levels could fill the heap.
  const written = countWrittenKeys(text, nesting);
  if (written === undefined) return undefined;
  checkHeapLimit(text);
  try {
    const value = parseJson(text);
    return countKeys(value) === written ? value : undefined;
  } catch {
    return undefined;
  }
}

/** Gives `NaN` for a value that holds an infinite number. */
function countKeys(value: unknown): number {
  if (typeof value === 'number') return Number.isFinite(value) ? 0 : NaN;
  if (typeof value !== 'object' || value === null) return 0;
  const members: unknown[] = Array.isArray(value)
    ? value
    : Object.values(value);
  let count = members === value ? 0 : members.length;
  for (const member of members) count += countKeys(member);
  return count;
}

/** Counts the colons outside strings. Gives `undefined` for text that is too deep. */
function countWrittenKeys(text: string, nesting: number): number | undefined {
  let count = 0;
  let depth = 0;
  let inString = false;
  for (let index = 0; index < text.length; index++) {
    const character = text[index];
    if (character === '"') inString = !inString;
    else if (character === '\\') index++;
    else if (inString) continue;
    else if (character === ':') count++;
    else if (character === '}' || character === ']') depth--;
    else if (character === '{' || character === '[') depth++;
    if (depth > nesting) return undefined;
  }
  return count;
}
