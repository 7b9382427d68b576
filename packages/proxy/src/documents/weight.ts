// What a document takes of the heap, in bytes. The figures are measured, and
// rounded up: weight.test.ts holds them to the real thing.
import { isAscii } from 'node:buffer';
import { isObject, type JsonValue } from '@flagrelay/core';

/** The bytes that each occurrence of a character may cost. */
export type Prices = Readonly<Record<string, number>>;

/** Of bytes, once they are a string. */
export function weighBytes(bytes: Buffer): number {
  return bytes.length * (isAscii(bytes) ? 1 : 2);
}

/** Of what a parser makes of `text`: a copy of its strings, and its punctuation. */
export function weighText(text: string, prices: Prices): number {
  let weight = weighString(text);
  for (const [mark, price] of Object.entries(prices)) {
    let at = -1;
    while ((at = text.indexOf(mark, at + 1)) !== -1) weight += price;
  }
  return weight;
}

function weighString(text: string): number {
  return text.length * (/[^\0-\xff]/.test(text) ? 2 : 1);
}

/** For `JSON.parse`. */
export const jsonPrices: Prices = { '{': 64, '[': 64, ':': 64, ',': 32 };

/** The most that a YAML tree takes for each byte of its file. */
export const treeFactor = 600;

const flagBytes = 1700;
const containerBytes = 400;
const memberBytes = 160;
const itemBytes = 80;

// Two kinds of text compile to far more than their length: patterns and queries.
const patternOperators = new Set<unknown>(['matches', 'regex', 'REGEX']);
const patternBytes = 4096;
const patternCharacterBytes = 512;
const repetitionBytes = 256;
const queryPrices: Prices = { ' ': 128, ',': 64, '{': 512 };

/**
 * Of a document's flag set, and of its strings once more, for the copy that goes
 * to the cache and the disk. Any key of the first two levels may be a flag.
 */
export function weighFlags(value: JsonValue | undefined, depth = 0): number {
  if (typeof value === 'string') return weighString(value);
  if (typeof value !== 'object' || value === null) return 0;
  const members = Object.values(value);
  let weight = containerBytes;
  for (const member of members) weight += weighFlags(member, depth + 1);
  if (!isObject(value)) return weight + members.length * itemBytes;
  if (typeof value.query === 'string') {
    weight += weighText(value.query, queryPrices);
  }
  if (patternOperators.has(value.op ?? value.operator)) {
    const patterns = [value.value ?? value.values ?? value.operand].flat();
    for (const pattern of patterns) weight += weighPattern(pattern);
  }
  return weight + members.length * (depth < 2 ? flagBytes : memberBytes);
}

function weighPattern(source: JsonValue | undefined): number {
  if (typeof source !== 'string') return 0;
  let weight = patternBytes + source.length * patternCharacterBytes;
  // RE2 writes a counted repetition out. A group may be all that came before it.
  for (const found of source.matchAll(/(\))?\{(?:\d+,)?(\d{1,4}),?\}/g)) {
    const [, group, count] = found;
    weight += (group ? found.index : 1) * Number(count) * repetitionBytes;
  }
  return weight;
}
