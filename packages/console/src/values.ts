// Reading and changing definitions, which may be broken and so have any shape.
import { isObject, type JsonObject, type JsonValue } from '@flagrelay/core';

export type Maybe = JsonValue | undefined;

export const parseJson: (text: string) => JsonValue = JSON.parse;

export function isList(value: Maybe): value is readonly JsonValue[] {
  return Array.isArray(value);
}

export function asMap(value: Maybe): JsonObject {
  return isObject(value) ? value : {};
}

export function asList(value: Maybe): readonly JsonValue[] {
  if (value === undefined || value === null) return [];
  return isList(value) ? value : [value];
}

export function asText(value: Maybe): string {
  if (value === undefined || value === null) return '';
  return typeof value === 'object' ? JSON.stringify(value) : String(value);
}

/** A copy with `changes`. A field that is set to `undefined` is left out. */
export function changed(
  map: JsonObject,
  changes: Readonly<Record<string, Maybe>>,
): JsonObject {
  const entries = Object.entries({ ...map, ...changes });
  return Object.fromEntries(
    entries.flatMap(([key, value]) =>
      value === undefined ? [] : [[key, value]],
    ),
  );
}

/** `undefined` for empty text, lists and maps, which files are tidier without. */
export function unlessEmpty(value: JsonValue): Maybe {
  const isEmpty =
    value === '' ||
    (typeof value === 'object' && Object.keys(value ?? {}).length === 0);
  return isEmpty ? undefined : value;
}

export function same(left: Maybe, right: Maybe): boolean {
  return JSON.stringify(left) === JSON.stringify(right);
}

export function plural(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}
