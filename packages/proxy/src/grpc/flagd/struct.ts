// JSON as google.protobuf.Struct.
import { isObject, type JsonObject, type JsonValue } from '@flagrelay/core';
import { Refusal } from '../../environments/refusal.ts';
import {
  doubleField,
  entryField,
  integerField,
  messageField,
  textField,
  type Fields,
} from '../wire.ts';

/** The fields of a `Struct`. */
export function structOf(object: JsonObject): Buffer[] {
  return Object.entries(object).map(([key, value]) =>
    entryField(1, key, [valueOf(value)]),
  );
}

function valueOf(value: JsonValue | undefined): Buffer {
  if (value === null || value === undefined) return integerField(1, 0);
  if (typeof value === 'number') return doubleField(2, value);
  if (typeof value === 'string') return textField(3, value);
  if (typeof value === 'boolean') return integerField(4, value);
  if (isObject(value)) return messageField(5, structOf(value));
  const items = value.map((item) => messageField(1, [valueOf(item)]));
  return messageField(6, items);
}

/** Reads a `Struct` that is at most `nesting` deep, or throws `Refusal`. */
export function readStruct(
  fields: Fields,
  nesting: number,
  depth = 1,
): Record<string, unknown> {
  const object: Record<string, unknown> = {};
  const read = (value: Fields): unknown => readValue(value, nesting, depth);
  while (fields.next()) if (fields.number === 1) fields.entry(object, read);
  return object;
}

function readList(fields: Fields, nesting: number, depth: number): unknown[] {
  const list: unknown[] = [];
  while (fields.next()) {
    if (fields.number !== 1) continue;
    list.push(readValue(fields.message(), nesting, depth));
  }
  return list;
}

function readValue(fields: Fields, nesting: number, depth: number): unknown {
  let value: unknown = null;
  while (fields.next()) {
    const { number } = fields;
    if (number === 1) value = null;
    else if (number === 2) value = fields.double();
    else if (number === 3) value = fields.text();
    else if (number === 4) value = fields.integer() !== 0;
    else if (number === 5 || number === 6) {
      if (depth >= nesting) {
        throw new Refusal(
          'malformed',
          `the context is nested more than ${nesting} deep (limits.nesting).`,
        );
      }
      const read = number === 5 ? readStruct : readList;
      value = read(fields.message(), nesting, depth + 1);
    }
  }
  return value;
}
