import { isDeepStrictEqual } from 'node:util';
import {
  isObject,
  type JsonObject,
  type JsonValue,
  type Path,
} from '@flagrelay/core';
import { memoize } from '../memoize.ts';
import { InputError } from './input-error.ts';
import type { Parsed } from './parse.ts';

/**
 * Joins a folder's files into one document. Top-level maps, such as `flags`,
 * are joined key by key; nothing may be defined twice.
 */
export function mergeFolder(name: string, files: readonly Parsed[]): Parsed {
  const root = new Map<string, JsonValue | Map<string, JsonValue>>();
  const owners = new Map<string, Parsed>();
  const toId = (path: Path): string => JSON.stringify(path);

  const claim = (path: Path, file: Parsed): void => {
    const owner = owners.get(toId(path));
    if (owner) {
      const first = owner.locator()(path, true);
      throw new InputError({
        ...file.locator()(path, true),
        message: `${JSON.stringify(path.join('.'))} is already defined in ${first.file}:${first.line ?? 1}. Remove or rename one.`,
      });
    }
    owners.set(toId(path), file);
  };

  for (const file of files) {
    for (const [key, value] of Object.entries(requireMap(file))) {
      const held = root.get(key);
      if (!isObject(value) || (held !== undefined && !(held instanceof Map))) {
        if (!isDeepStrictEqual(held, value)) claim([key], file);
        root.set(key, value);
        continue;
      }
      if (held === undefined) claim([key], file);
      const members = held ?? new Map<string, JsonValue>();
      root.set(key, members);
      for (const [member, definition] of Object.entries(value)) {
        claim([key, member], file);
        members.set(member, definition);
      }
    }
  }

  return {
    value: Object.fromEntries(
      [...root].map(([key, value]) => [
        key,
        value instanceof Map ? Object.fromEntries(value) : value,
      ]),
    ),
    spellings: files.flatMap(({ spellings = [] }) => spellings),
    warnings: files.flatMap(({ warnings = [] }) => warnings),
    locator() {
      const getLocator = memoize((file: Parsed) => file.locator());
      return (path, inKey) => {
        const owner =
          owners.get(toId(path.slice(0, 2))) ??
          owners.get(toId(path.slice(0, 1)));
        return owner ? getLocator(owner)(path, inKey) : { file: name };
      };
    },
  };
}

/** The map in one file of a folder. Throws `InputError` if it has none. */
export function requireMap({ value, locator }: Parsed): JsonObject {
  if (isObject(value)) return value;
  // An empty file may be half written, and skipping it would drop its flags.
  throw new InputError({
    ...locator()([]),
    message: `this file ${value === null ? 'is empty' : 'holds no map'}. Fill it, or move it out of the folder.`,
  });
}
