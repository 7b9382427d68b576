import type { JsonValue } from '@flagrelay/core';

export const parseJson: (text: string) => JsonValue = JSON.parse;

/**
 * Parses text that is strict JSON with no repeated key, no number out of range
 * and at most `nesting` levels. Anything else gives `undefined`. Most documents
 * are such, and this is several times faster than a parser that names faults.
 */
export function parsePlainJson(
  text: string,
  nesting: number,
): JsonValue | undefined {
  try {
    const value = parseJson(text);
    return countKeys(value, nesting) === countColons(text) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** Gives `NaN` for a value that is too deep, or holds an infinite number. */
function countKeys(value: unknown, levelsLeft: number): number {
  if (typeof value === 'number') return Number.isFinite(value) ? 0 : NaN;
  if (typeof value !== 'object' || value === null) return 0;
  if (levelsLeft === 0) return NaN;
  const members: unknown[] = Array.isArray(value)
    ? value
    : Object.values(value);
  let count = members === value ? 0 : members.length;
  for (const member of members) count += countKeys(member, levelsLeft - 1);
  return count;
}

const [quote, backslash, colon] = [0x22, 0x5c, 0x3a];

/** Outside strings, valid JSON has one colon for each key that was written. */
function countColons(text: string): number {
  let count = 0;
  let inString = false;
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    if (unit === quote) inString = !inString;
    else if (unit === backslash) index++;
    else if (unit === colon && !inString) count++;
  }
  return count;
}
