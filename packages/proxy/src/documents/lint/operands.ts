// Operands that no context is likely to match.
import { parseIsoTime } from '@flagrelay/core';
import type { Place } from '../place.ts';
import { quote, type Findings } from './findings.ts';

/** Text that is a list whatever the operator: country codes, addresses or domains. */
const listShapes = [/^[A-Z]{2,3}$/, /^[^\s@]*@[^\s@]+$/];

/** Warns of `DE, FR` in place of a list. `needsList` is for operators such as `in`. */
export function checkCommas(
  place: Place,
  findings: Findings,
  { text = place.text, needsList = false } = {},
): void {
  if (!text.includes(',')) return;
  const items = text
    .replace(/^\[(.*)\]$/, '$1')
    .split(',')
    .map((item) => item.trim());
  const filled = items.filter((item) => item !== '');
  const looksLikeList = listShapes.some((shape) =>
    filled.every((item) => shape.test(item)),
  );
  if (filled.length === 0 || (!needsList && !looksLikeList)) return;
  const shown = filled.slice(0, 8).map(quote).join(', ');
  const list = filled.length > 8 ? `${shown}, …` : shown;
  const fix = needsList
    ? `Write [${list}], or [${quote(text)}] if it is one value.`
    : `Make each an item of the list: [${list}].`;
  findings.warn(
    place,
    `has ${quote(text)} as one value, commas included. ${fix}`,
  );
}

/** What a format calls the operators that stand in for a wildcard. */
export interface TextOperators {
  readonly startsWith: string;
  readonly endsWith: string;
  readonly contains: string;
}

/** Warns of a `*` at either end of text that is compared as it stands. */
export function checkWildcard(
  place: Place,
  operators: TextOperators,
  findings: Findings,
  text = place.text,
): void {
  const [, before, rest, after] = /^(\*?)([^*]+)(\*?)$/.exec(text) ?? [];
  if (rest === undefined || (!before && !after)) return;
  const oneSided = before ? operators.endsWith : operators.startsWith;
  const operator = before && after ? operators.contains : oneSided;
  const isAmongOthers = place.parent
    ?.items()
    .some((it) => it.text !== '' && !it.text.includes('*'));
  const apart = isAmongOthers
    ? ', in a condition apart from the other values'
    : '';
  findings.warn(
    place,
    `has ${quote(text)}, in which * is no wildcard and matches only itself. Use ${operator} with ${quote(rest)}${apart}.`,
  );
}

/** `admin:*` and `*.example.com` may be whole values, but no address starts with `*@`. */
export function isAddressPattern(text: string): boolean {
  return text.startsWith('*@');
}

const compactDate = /^((?:19|2[01])\d\d)(?:(\d\d)(?:(\d\d)(\d{4})?)?)?$/;

/** Warns of `20270115` where a number counts from 1970. `write` gives the format's own form. */
export function checkCompactDate(
  place: Place,
  unit: 'seconds' | 'milliseconds',
  findings: Findings,
  write: (iso: string, time: number) => string = (iso) => iso,
): void {
  const typed =
    typeof place.value === 'number' ? String(place.value) : place.text;
  const [, year, month = '01', day = '01', clock] =
    compactDate.exec(typed) ?? [];
  if (year === undefined) return;
  const hours = clock ? `T${clock.slice(0, 2)}:${clock.slice(2)}:00Z` : '';
  const iso = `${year}-${month}-${day}${hours}`;
  const time = parseIsoTime(iso);
  if (time === undefined) return;
  const read = new Date(Number(typed) * (unit === 'seconds' ? 1000 : 1));
  findings.warn(
    place,
    `has the time ${typed}, which counts as Unix ${unit} and so is in ${read.getUTCFullYear()}. Did you mean ${write(iso, time)}?`,
  );
}
