// What Go's yaml.v3, which GO Feature Flag and flagd use, makes of an unquoted value.
import { parseIsoTime } from '@flagrelay/core';

const integer = /^([-+]?)(0x[\da-f]+|0b[01]+|0o?[0-7]+|[1-9]\d*|0)$/i;
const float = /^[-+]?(?:\.\d+|\d+(?:\.\d*)?)(?:e[-+]?\d+)?$/i;
const timestamp =
  /^(\d{4})-(\d\d?)-(\d\d?)(?:([Tt]| +)(\d\d?):(\d\d?):(\d\d?)(?:[.,](\d+))?(Z|[-+]\d\d:\d\d)?)?$/;

/** Reads `10_000`, `0b11` and the octal `010`, besides the numbers of YAML 1.2. */
export function parseGoNumber(text: string): number | undefined {
  if (!/^(?:[-+\d]|\.\d+(?:_\d+)*(?:e|$))/i.test(text)) return undefined;
  const plain = text.replaceAll('_', '');
  const [, sign, digits] = integer.exec(plain) ?? [];
  if (digits !== undefined) {
    const size = Number(digits.replace(/^0(?=\d)/, '0o'));
    if (size < 2 ** 64) return sign === '-' ? 0 - size : size;
  }
  const value = float.test(plain) ? Number(plain) : NaN;
  return Number.isFinite(value) ? value : undefined;
}

/** Reads a time such as `2026-1-5`, and gives it as Go writes it in JSON. */
export function parseGoTime(text: string): string | undefined {
  const match = timestamp.exec(text);
  if (!match) return undefined;
  const { 1: year = '', 4: separator = ' ', 8: digits = '', 9: zone } = match;
  // A time after a "T" needs a zone, and one after a space cannot have any.
  if (separator.startsWith(' ') !== (zone === undefined)) return undefined;
  const pad = (index: number): string => (match[index] ?? '').padStart(2, '0');
  const fraction = `.${digits.slice(0, 9)}`.replace(/\.?0*$/, '');
  const offset = zone === undefined || zone.endsWith('00:00') ? 'Z' : zone;
  const time = `${year}-${pad(2)}-${pad(3)}T${pad(5)}:${pad(6)}:${pad(7)}${fraction}${offset}`;
  return parseIsoTime(time) === undefined ? undefined : time;
}

/** The booleans that only YAML 1.1, and so Kubernetes, has. */
export function parseYaml11Boolean(text: string): boolean | undefined {
  if (/^(?:[yY]|[yY]es|YES|[oO]n|ON)$/.test(text)) return true;
  return /^(?:[nN]|[nN]o|NO|[oO]ff|OFF)$/.test(text) ? false : undefined;
}
