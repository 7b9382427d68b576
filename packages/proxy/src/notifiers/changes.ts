import { isDeepStrictEqual } from 'node:util';
import {
  isObject,
  type Dependency,
  type FlagSet,
  type JsonObject,
  type JsonValue,
} from '@flagrelay/core';
import { fingerprint } from '../digest.ts';
import { memoize } from '../memoize.ts';

export interface Update {
  readonly old_value: JsonObject;
  readonly new_value: JsonObject;
}

/** The `flags` of GO Feature Flag's webhook. */
export interface Changes {
  readonly deleted: Readonly<Record<string, JsonObject>>;
  readonly added: Readonly<Record<string, JsonObject>>;
  readonly updated: Readonly<Record<string, Update>>;
}

// A segment is repeated for each flag that uses it, and may list many users.
const maxRepeatedBytes = 8 * 1024;

/** `undefined` if no flag differs, as after an edit to a comment. */
export function diffFlagSets(
  before: FlagSet,
  after: FlagSet,
): Changes | undefined {
  const keys = after.changedSince(before);
  if (keys.length === 0) return undefined;
  const shown = memoize(abridged);
  const show = (value: JsonValue): JsonValue =>
    typeof value === 'object' && value !== null ? shown(value) : value;
  const deleted: [string, JsonObject][] = [];
  const added: [string, JsonObject][] = [];
  const updated: [string, Update][] = [];
  for (const key of keys) {
    const [old, now] = [
      findDefinition(before, key),
      findDefinition(after, key),
    ];
    if (old && now) {
      const [usedThen, usedNow] = [
        before.dependenciesOf(key),
        after.dependenciesOf(key),
      ];
      updated.push([
        key,
        {
          old_value: withUses(old, differing(usedThen, usedNow), show),
          new_value: withUses(now, differing(usedNow, usedThen), show),
        },
      ]);
    } else if (old) deleted.push([key, old]);
    else if (now) added.push([key, now]);
  }
  return {
    deleted: Object.fromEntries(deleted),
    added: Object.fromEntries(added),
    updated: Object.fromEntries(updated),
  };
}

/** Receivers expect an object, and a constant is written as its bare value. */
function findDefinition(flags: FlagSet, key: string): JsonObject | undefined {
  const value = flags.describe(key)?.definition;
  return value === undefined || isObject(value) ? value : { value };
}

function differing(
  own: readonly Dependency[],
  others: readonly Dependency[],
): Dependency[] {
  const describeDependency = ({ kind, key }: Dependency): string =>
    `${kind} ${key}`;
  const byName = new Map(
    others.map((it) => [describeDependency(it), it.definition]),
  );
  return own.filter(
    (it) =>
      !isDeepStrictEqual(it.definition, byName.get(describeDependency(it))),
  );
}

/** Without this, a flag whose segment changed would look the same as before. */
function withUses(
  definition: JsonObject,
  dependencies: readonly Dependency[],
  show: (definition: JsonValue) => JsonValue,
): JsonObject {
  if (dependencies.length === 0) return definition;
  const $uses: Record<string, JsonObject> = {};
  for (const kind of new Set(dependencies.map((it) => it.kind))) {
    $uses[kind] = Object.fromEntries(
      dependencies
        .filter((it) => it.kind === kind)
        .map((it) => [it.key, show(it.definition)]),
    );
  }
  return { ...definition, $uses };
}

function abridged(definition: JsonObject | readonly JsonValue[]): JsonValue {
  const text = JSON.stringify(definition);
  const bytes = Buffer.byteLength(text);
  return bytes > maxRepeatedBytes
    ? { $bytes: bytes, $digest: fingerprint(text) }
    : definition;
}
