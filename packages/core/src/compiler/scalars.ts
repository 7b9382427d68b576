import { parseDecimal } from '../primitives/decimal.ts';
import { parseIsoTime } from '../primitives/iso-time.ts';
import type { Field } from './field.ts';

type Scalar = string | number | boolean;

export function isScalar(value: unknown): value is Scalar {
  return (
    typeof value === 'string' ||
    typeof value === 'boolean' ||
    (typeof value === 'number' && Number.isFinite(value))
  );
}

export function readScalar(field: Field): Scalar {
  const { value } = field;
  if (!isScalar(value)) return field.expected('text, a number or a boolean');
  if (Number.isInteger(value) && !Number.isSafeInteger(value)) {
    field.fail(`has a number too long to keep every digit. Quote it.`);
  }
  return value;
}

/** A key or id. YAML reads `42` as a number, but it means the same name. */
export function readName(field: Field): string {
  return isScalar(field.value) ? String(readScalar(field)) : field.text();
}

/** Text. A number is refused because YAML may have changed its digits. */
export function readQuoted(field: Field): string {
  return typeof field.value === 'number'
    ? field.expected('text', ' Quote it: YAML reads 1.10 as the number 1.1.')
    : field.text();
}

/** A number, or text that is one. */
export function toNumber(value: unknown): number | undefined {
  if (typeof value === 'string') return parseDecimal(value);
  return typeof value === 'number' && !Number.isNaN(value) ? value : undefined;
}

/** Milliseconds since 1970, from ISO 8601 text, a `Date` or Unix seconds. */
export function toTime(value: unknown): number | undefined {
  if (value instanceof Date) return toNumber(value.getTime());
  const seconds = toNumber(value);
  if (seconds !== undefined) return Math.round(seconds * 1000);
  return typeof value === 'string' ? parseIsoTime(value) : undefined;
}

// Milliseconds read as seconds give a time that would never come.
const year10000 = Date.UTC(10_000, 0);

export function readTime(field: Field): number {
  const time = toTime(field.value);
  if (time !== undefined && Math.abs(time) < year10000) return time;
  return field.expected(
    'a time such as 2027-01-15T09:00:00Z, or Unix seconds (not milliseconds)',
  );
}
