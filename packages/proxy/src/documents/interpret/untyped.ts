import type { JsonValue } from '@flagrelay/core';
import type { Spelling } from '../spellings.ts';
import { getAt, type Edit } from './edit.ts';
import { parseGoNumber, parseGoTime } from './go-yaml.ts';

/** The edit, if one is needed, that reads a number as Go does. */
export function readGoNumber(
  root: JsonValue,
  { path, text }: Spelling,
): Edit[] {
  const current = getAt(root, path);
  // Go leaves as text what does not fit a number, such as a long hexadecimal address.
  const value =
    parseGoNumber(text) ?? (typeof current === 'number' ? text : current);
  return value === undefined || value === current ? [] : [{ path, value }];
}

/** Likewise for a place that takes any type, where a date becomes a full time. */
export function readGoValue(
  root: JsonValue,
  spelling: Spelling,
  vendor: string,
): Edit[] {
  const { path, text } = spelling;
  const value = parseGoTime(text);
  if (value === undefined) {
    // `10_000` is plainly a number, but `2024_01` may be a name.
    const isName =
      text.includes('_') && !/^[-+]?\d{1,3}(?:_\d{3})+(?:\.\d+)?$/.test(text);
    const warning = `${vendor} reads this as a number, without its underscores. Quote it to keep the text.`;
    return readGoNumber(root, spelling).map((edit) =>
      isName ? { ...edit, warning } : edit,
    );
  }
  if (value === text) return [];
  const warning = `${vendor} reads this as the time "${value}". Quote it to keep it as it is.`;
  return [{ path, value, warning }];
}
