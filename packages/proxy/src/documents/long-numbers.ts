// Whole numbers in JSON that are too long for a double.
import {
  findRoundedNumber,
  losesDigits,
  replaceLongNumbers,
  type FormatName,
} from '@flagrelay/core';
import { visit } from 'jsonc-parser';
import type { Spelling } from './spellings.ts';

const readsTextAsNumbers = new Set<FormatName>([
  'flagrelay',
  'cloudbees',
  'flagsmith',
]);

/** The numbers of plain JSON that parsing rounds. Without any, this is one search. */
export function findJsonSpellings(json: string): Spelling[] | undefined {
  if (!findRoundedNumber(json)) return undefined;
  const spellings: Spelling[] = [];
  visit(json, {
    onLiteralValue(value, offset, length, _line, _column, getPath) {
      if (typeof value !== 'number') return;
      const text = json.slice(offset, offset + length);
      if (losesDigits(text)) spellings.push({ path: getPath(), text });
    },
  });
  return spellings;
}

/**
 * Turns each long whole number of a context into text with every digit, for the
 * formats that read `"42"` as they read `42`. The others tell the two apart, and
 * round as their vendors do.
 */
export function quoteLongNumbers(
  json: string,
  format: FormatName | undefined,
): string {
  return format && readsTextAsNumbers.has(format)
    ? replaceLongNumbers(json, (digits) => `"${digits}"`)
    : json;
}
