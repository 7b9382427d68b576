import { isObject, type JsonValue, type Path } from '@flagrelay/core';
import { parse, TomlError } from 'smol-toml';
import { checkHeapLimit, countValues } from './heap-limit.ts';
import type { Spelling } from './spellings.ts';
import {
  ParseError,
  tooDeep,
  type DocumentLimits,
  type Syntax,
} from './syntax.ts';

/** TOML, in which GO Feature Flag's files may be written. */
export const toml: Syntax = {
  parse(text, limits) {
    // A dot in a key makes a table, and each value is copied once more.
    checkHeapLimit(text, 2 * countValues(text, '{[,=.\\'));
    try {
      const table = parse(text, { integersAsBigInt: 'asNeeded' });
      const value = toJson(table, limits);
      const mayBeLong = /[\da-f_]{14}/i.test(text);
      return { value, spellings: mayBeLong ? listBigInts(table, []) : [] };
    } catch (error) {
      if (!(error instanceof TomlError)) throw error;
      const above = text.split('\n', error.line - 1);
      const offset = above.reduce((sum, line) => sum + line.length + 1, 0);
      // The rest of the message quotes the lines, which may hold a secret.
      const cause = /^(?:Invalid TOML document: )?(.*)/.exec(
        error.message,
      )?.[1];
      throw new ParseError(
        offset + error.column - 1,
        `this is not valid TOML: ${cause ?? ''}.`,
      );
    }
  },

  // The parser keeps no positions, so look for each key after the one before.
  index: (text) => (path) => {
    let offset = 0;
    for (const step of path) {
      if (typeof step === 'number') continue;
      const key = step.replace(/[^\w]/g, '\\$&');
      const pattern = new RegExp(`(?<![\\w-])["']?${key}["']?\\s*[=.\\]]`, 'g');
      pattern.lastIndex = offset;
      offset = pattern.exec(text)?.index ?? offset;
    }
    return offset;
  },
};

function listBigInts(value: unknown, path: Path): Spelling[] {
  if (typeof value === 'bigint') return [{ path, text: String(value) }];
  if (Array.isArray(value)) {
    return value.flatMap((item, index) => listBigInts(item, [...path, index]));
  }
  return Object.entries(isObject(value) ? value : {}).flatMap(([key, item]) =>
    listBigInts(item, [...path, key]),
  );
}

function toJson(value: unknown, limits: DocumentLimits, depth = 0): JsonValue {
  if (typeof value === 'string' || typeof value === 'boolean') return value;
  if (value instanceof Date) return value.toISOString();
  if (typeof value === 'bigint' || Number.isFinite(value)) return Number(value);
  if (depth === limits.nesting) throw tooDeep(0, limits);
  const convert = (item: unknown): JsonValue => toJson(item, limits, depth + 1);
  if (Array.isArray(value)) return value.map(convert);
  if (!isObject(value)) {
    throw new ParseError(0, 'there is an inf or nan, which JSON cannot carry.');
  }
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, convert(item)]),
  );
}
