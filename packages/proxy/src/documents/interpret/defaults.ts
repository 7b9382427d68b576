import {
  isObject,
  type FormatName,
  type JsonValue,
  type Path,
} from '@flagrelay/core';
import type { Parsed } from '../parse.ts';
import { applyEdits, findPaths, getAt, type Edit } from './edit.ts';

/** By the place of a map, the numbers in it that the vendor's Go SDK takes for 0 when they are missing. */
const zeroFields: Partial<
  Record<FormatName, Record<string, readonly string[]>>
> = {
  configcat: {
    'f.*.p.*': ['p'],
    'f.*.r.*.p.*': ['p'],
    'f.*.r.*.c.*.u': ['c'],
    'f.*.r.*.c.*.s': ['s', 'c'],
    'f.*.r.*.c.*.p': ['c'],
    's.*.r.*': ['c'],
  },
  launchdarkly: {
    'flags.*.targets.*': ['variation'],
    'flags.*.contextTargets.*': ['variation'],
    'flags.*.fallthrough.rollout.variations.*': ['variation'],
    'flags.*.rules.*.rollout.variations.*': ['variation'],
  },
};

/** The key that holds a ConfigCat value, by the number of its type. */
const valueKeys = ['b', 's', 'i', 'd'];

/** Writes out the fields that the vendor's program does without. */
export function fillDefaults(parsed: Parsed, format: FormatName): Parsed {
  const root = parsed.value;
  const zeros = Object.entries(zeroFields[format] ?? {}).flatMap(
    ([pattern, fields]) =>
      findPaths(root, pattern.split('.')).flatMap((path) => {
        const map = getAt(root, path);
        return isObject(map)
          ? fields
              .filter((field) => (map[field] ?? null) === null)
              .map((field) => ({ path: [...path, field], value: 0 }))
          : [];
      }),
  );
  const settings = format === 'configcat' ? findPaths(root, ['f', '*']) : [];
  return applyEdits(parsed, [
    ...zeros,
    ...settings.flatMap((path) => inferType(root, path)),
  ]);
}

/** ConfigCat's Go SDK serves whatever value a setting holds, whatever its `t` says. */
function inferType(root: JsonValue, setting: Path): Edit[] {
  const path = [...setting, 't'];
  const declared = getAt(root, path) ?? null;
  const holds = (key = ''): boolean =>
    (getAt(root, [...setting, 'v', key]) ?? null) !== null;
  if (typeof declared === 'number' && holds(valueKeys[declared])) return [];
  const value = valueKeys.findIndex((key) => holds(key));
  if (value < 0) return [];
  if (declared === null) return [{ path, value }];
  return [
    {
      path,
      value,
      warning: `this type does not fit the setting's value, which is served all the same. Write ${value}.`,
    },
  ];
}
