import { isDeepStrictEqual } from 'node:util';
import {
  isObject,
  type JsonObject,
  type JsonValue,
  type Path,
} from '@flagrelay/core';
import { memoize } from '../../memoize.ts';
import { InputError, type Location, type Problem } from '../input-error.ts';
import type { Parsed } from '../parse.ts';
import { findPaths, getAt, listItems } from './edit.ts';

/** A member of the joined document, and where it was written. */
interface Member {
  readonly value: JsonValue;
  readonly source: Parsed;
  readonly path: Path;
}

type Section = Map<string, Member>;

/**
 * Joins files or resources as flagd joins its sources: each has its own metadata
 * and evaluators, and of two flags with one key, the later is served.
 */
export function joinFlagd(name: string, sources: readonly Parsed[]): Parsed {
  const [first] = sources;
  if (first && sources.length === 1) return first;
  const getFirstLocator = memoize((source: Parsed) => source.locator());
  const locate = ({ source, path }: Member): Location =>
    getFirstLocator(source)(path, true);
  const flags: Section = new Map();
  const evaluators: Section = new Map();
  const metadata: Section = new Map();
  const warnings: Problem[] = sources.flatMap(({ warnings = [] }) => warnings);
  const warn = (member: Member, message: string): void => {
    warnings.push({ ...locate(member), severity: 'warning', message });
  };
  const ownMetadata = sources
    .filter(hasFlags)
    .map(({ value }) => getAt(value, ['metadata']));
  const isAlike = ownMetadata.every((it) =>
    isDeepStrictEqual(it, ownMetadata[0]),
  );

  for (const [index, source] of sources.entries()) {
    const own = listMembers(source, '$evaluators');
    const renamed = new Map(
      own.flatMap(([key]) =>
        evaluators.has(key) ? [[key, `${key}#${index + 1}`]] : [],
      ),
    );
    for (const [key, member] of own) {
      const value = renameReferences(member.value, renamed);
      evaluators.set(renamed.get(key) ?? key, { ...member, value });
    }

    // The metadata of a file without flags can only be meant for the others.
    const described = listMembers(source, 'metadata');
    const isShared = isAlike || !hasFlags(source);
    if (isShared) for (const entry of described) metadata.set(...entry);
    const inherited = isShared ? {} : toObject(new Map(described));

    for (const [key, member] of listFlags(source)) {
      if (typeof key !== 'string') {
        warn(member, 'this flag needs text as "key", so it is left out.');
        continue;
      }
      const earlier = flags.get(key);
      if (earlier) {
        const { file, line = 1 } = locate(earlier);
        warn(
          member,
          `flag ${JSON.stringify(key)} is also defined in ${file}:${line}. This definition is served.`,
        );
      }
      const value = inherit(renameReferences(member.value, renamed), inherited);
      flags.set(key, { ...member, value });
    }
  }

  const sections = new Map<unknown, Section>([
    ['flags', flags],
    ['$evaluators', evaluators],
    ['metadata', metadata],
  ]);
  return {
    value: {
      ...(sources.some(hasFlags) && { flags: toObject(flags) }),
      ...(evaluators.size > 0 && { $evaluators: toObject(evaluators) }),
      ...(metadata.size > 0 && { metadata: toObject(metadata) }),
    },
    spellings: sources.flatMap(({ spellings = [] }) => spellings),
    warnings,
    blank: sources.find(({ blank }) => blank)?.blank,
    locator() {
      const getLocator = memoize((source: Parsed) => source.locator());
      return ([section, key, ...inner], inKey) => {
        const member = sections.get(section)?.get(String(key));
        return member
          ? getLocator(member.source)([...member.path, ...inner], inKey)
          : { file: name };
      };
    },
  };
}

function hasFlags({ value }: Parsed): boolean {
  return getAt(value, ['flags']) !== undefined;
}

function listMembers(source: Parsed, section: string): [string, Member][] {
  const map = getAt(source.value, [section]) ?? {};
  if (!isObject(map)) {
    throw new InputError({
      ...source.locator()([section]),
      message: `"${section}" must be a map.`,
    });
  }
  return Object.entries(map).map(([key, value]) => [
    key,
    { value, source, path: [section, key] },
  ]);
}

function listFlags(source: Parsed): [JsonValue | undefined, Member][] {
  if (!Array.isArray(getAt(source.value, ['flags'])))
    return listMembers(source, 'flags');
  return findPaths(source.value, ['flags', '*']).map((path) => {
    const value = getAt(source.value, path) ?? null;
    return [getAt(value, ['key']), { value, source, path }];
  });
}

function toObject(section: Section): JsonObject {
  return Object.fromEntries(
    [...section].map(([key, { value }]) => [key, value]),
  );
}

function inherit(flag: JsonValue, inherited: JsonObject): JsonValue {
  const own = getAt(flag, ['metadata']) ?? {};
  return isObject(flag) && isObject(own) && Object.keys(inherited).length > 0
    ? { ...flag, metadata: { ...inherited, ...own } }
    : flag;
}

function renameReferences(
  value: JsonValue,
  names: ReadonlyMap<unknown, string>,
): JsonValue {
  if (names.size === 0 || typeof value !== 'object' || value === null)
    return value;
  if (!isObject(value))
    return listItems(value).map((item) => renameReferences(item, names));
  return Object.fromEntries(
    Object.entries(value).map(([key, member]) => [
      key,
      (key === '$ref' ? names.get(member) : undefined) ??
        renameReferences(member, names),
    ]),
  );
}
