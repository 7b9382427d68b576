import { isList, isObject } from '../json.ts';

/** Thrown while evaluating, wherever the Go library gives up on a rule. */
export class LogicError extends Error {
  override readonly name = 'LogicError';
}

/** Fails the rule. The message names the value's type, never the value. */
export function refuse(expected: string, value: unknown): never {
  const kind = isList(value) ? 'list' : isObject(value) ? 'map' : typeof value;
  const found = (value ?? null) === null ? 'nothing' : `a ${kind}`;
  throw new LogicError(`it needs ${expected} where it finds ${found}`);
}

/** A value of a context as it would be after a trip through JSON. */
export function asJson(value: unknown): unknown {
  if (typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value === 'number') return Number.isFinite(value) ? value : null;
  if (value instanceof Date) return value.toJSON();
  return typeof value === 'object' ? value : null;
}

/** JSONLogic's truth, in which empty lists and maps are false. */
export function isTruthy(value: unknown): boolean {
  if (typeof value === 'boolean') return value;
  if (typeof value === 'number') return value !== 0;
  if (typeof value === 'string' || isList(value)) return value.length > 0;
  return isObject(value) && Object.keys(value).length > 0;
}

export function toList(value: unknown): readonly unknown[] {
  return isList(value) ? value : refuse('a list', value);
}

const digits = String.raw`\d+(?:_\d+)*`;
const hexDigits = String.raw`[\da-f]+(?:_[\da-f]+)*`;
const decimal = new RegExp(
  `^[+-]?(?:${digits}(?:\\.(?:${digits})?)?|\\.${digits})(?:e[+-]?${digits})?$`,
  'i',
);
const hexadecimal = new RegExp(
  `^([+-]?)0x(?=[_.]?[\\da-f])(_?${hexDigits})?(?:\\.(${hexDigits})?)?p([+-]?${digits})$`,
  'i',
);
const infinity = /^[+-]?inf(?:inity)?$/i;

/** Reads what Go's `strconv.ParseFloat` reads. */
export function parseNumber(text: string): number | undefined {
  if (decimal.test(text)) return Number(text.replaceAll('_', ''));
  if (infinity.test(text)) return text.startsWith('-') ? -Infinity : Infinity;
  if (text.length === 3 && text.toLowerCase() === 'nan') return NaN;
  if (!hexadecimal.test(text)) return undefined;
  const [, sign, whole = '', fraction = '', exponent] =
    hexadecimal.exec(text.replaceAll('_', '')) ?? [];
  const mantissa = parseInt(`${sign ?? ''}${whole}${fraction}`, 16);
  return mantissa * 2 ** (Number(exponent) - 4 * fraction.length);
}

/** The number that arithmetic uses: text that is not a number counts as 0. */
export function toNumber(value: unknown): number {
  if (typeof value === 'number') return value;
  if (typeof value === 'string') return parseNumber(value) ?? 0;
  return refuse('a number', value);
}

/** The number that comparisons use: `NaN` for what is not a number. */
export function toComparable(value: unknown): number {
  if (typeof value === 'number') return value;
  if (value === null || typeof value === 'boolean') return Number(value);
  if (typeof value !== 'string') return NaN;
  const number = parseNumber(value);
  if (number === undefined) return trimSpace(value) === '' ? 0 : NaN;
  return Number.isFinite(number) || infinity.test(value) ? number : NaN;
}

export function toText(value: unknown): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'number') return formatNumber(value);
  return value === null ? '' : refuse('text', value);
}

/** Writes a number as Go does here: in full, with no exponent. */
function formatNumber(number: number): string {
  if (Object.is(number, -0)) return '-0';
  if (Math.abs(number) === Infinity) return number > 0 ? '+Inf' : '-Inf';
  const text = String(number);
  if (!text.includes('e')) return text;
  const [mantissa = '', power] = text.split('e');
  const sign = number < 0 ? '-' : '';
  const figures = mantissa.replace(/[-.]/g, '');
  const exponent = Number(power);
  return exponent > 0
    ? sign + figures.padEnd(exponent + 1, '0')
    : `${sign}0.${'0'.repeat(-exponent - 1)}${figures}`;
}

const space = /\p{White_Space}/u;

/** `String.trim` has another idea of white space than Unicode and Go. */
export function trimSpace(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && space.test(text.charAt(start))) start++;
  while (start < end && space.test(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}
