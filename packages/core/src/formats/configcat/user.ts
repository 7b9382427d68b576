// Reads a context as ConfigCat's user object. Where ConfigCat's SDKs disagree,
// this follows the Go one, which ConfigCat Proxy uses.
import { isList } from '../../json.ts';
import { keyReader, type AttributeReader } from '../../primitives/attribute.ts';
import { parseDecimal } from '../../primitives/decimal.ts';
import { versionParser, type Version } from '../../primitives/version.ts';
import type { Context } from '../../result.ts';

export const synonyms = [
  ['targetingKey', 'Identifier'],
  ['email', 'Email'],
  ['country', 'Country'],
];

/** OpenFeature's name for a built-in attribute wins over ConfigCat's. */
export function attributeReader(name: string): AttributeReader {
  const read = keyReader(name);
  const synonym = synonyms.find(([, own]) => own === name)?.[0];
  return synonym === undefined
    ? read
    : (context) => context[synonym] ?? read(context);
}

/** An empty context means no user. */
export function hasUser(context: Context): boolean {
  for (const key in context) if (context[key] !== undefined) return true;
  return false;
}

export function toText(value: unknown): string | undefined {
  if (typeof value === 'string') return value;
  if (value === undefined || value === null) return undefined;
  if (typeof value === 'number') return formatNumber(value);
  if (value instanceof Date) return String(value.getTime() / 1000);
  if (isTextList(value)) return JSON.stringify(value);
  if (isList(value)) return value.join();
  return typeof value === 'boolean' ? String(value) : '[object Object]';
}

/** Go's `%.16g`. */
function formatNumber(value: number): string {
  if (Number.isSafeInteger(value) || !Number.isFinite(value)) {
    return String(value);
  }
  const trim = (digits: string): string =>
    digits.includes('.') ? digits.replace(/\.?0*$/, '') : digits;
  const [digits = '', power = ''] = value.toExponential(15).split('e');
  if (Number(power) >= -4 && Number(power) < 16) {
    return trim(value.toPrecision(16));
  }
  return `${trim(digits)}e${power.charAt(0)}${power.slice(1).padStart(2, '0')}`;
}

export function toNumber(value: unknown): number | undefined {
  if (typeof value === 'number') return value;
  if (typeof value !== 'string') return undefined;
  const text = value.trim().replace(',', '.');
  const number = parseDecimal(text);
  // Go refuses digits that overflow, such as 1e999.
  return Number.isFinite(number) ? number : parseNonFinite(text);
}

function parseNonFinite(text: string): number | undefined {
  if (/^nan$/i.test(text)) return NaN;
  if (!/^[+-]?inf(?:inity)?$/i.test(text)) return undefined;
  return text.startsWith('-') ? -Infinity : Infinity;
}

export function toUnixSeconds(value: unknown): number | undefined {
  return value instanceof Date ? value.getTime() / 1000 : toNumber(value);
}

const parseVersion = versionParser();

export function toVersion(value: unknown): Version | undefined {
  return typeof value === 'string' ? parseVersion(value.trim()) : undefined;
}

/** A list of strings, or JSON text that holds one. */
export function toTextList(value: unknown): readonly string[] | undefined {
  if (typeof value !== 'string') return isTextList(value) ? value : undefined;
  // This avoids the exception that `JSON.parse` would throw, which is slow.
  if (!value.trimStart().startsWith('[')) return undefined;
  try {
    const list: unknown = JSON.parse(value);
    return isTextList(list) ? list : undefined;
  } catch {
    return undefined;
  }
}

function isTextList(value: unknown): value is readonly string[] {
  return isList(value) && value.every((item) => typeof item === 'string');
}
