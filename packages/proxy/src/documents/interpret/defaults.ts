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

const flagsmithStates = [
  'feature_states.*',
  'project.segments.*.feature_states.*',
  'identity_overrides.*.identity_features.*',
];

/** The key that holds a ConfigCat value, by the number of its type. */
const valueKeys = ['b', 's', 'i', 'd'];

/** Writes out the fields that the vendor's program does without. */
export function fillDefaults(parsed: Parsed, format: FormatName): Parsed {
  const root = parsed.value;
  const zeros = Object.entries(zeroFields[format] ?? {}).flatMap(
    ([pattern, fields]) =>
      fields.flatMap((field) =>
        findPaths(
          root,
          pattern.split('.'),
          (map) => isObject(map) && (map[field] ?? null) === null,
        ).map((path) => ({ path: [...path, field], value: 0 })),
      ),
  );
  const settings =
    format === 'configcat' ? findPaths(root, ['f', '*'], lacksType) : [];
  return applyEdits(parsed, [
    ...zeros,
    ...(format === 'flagsmith' ? readSwitches(root) : []),
    ...settings.flatMap((path) => inferType(root, path)),
  ]);
}

/** Flagsmith's Python SDK passes `enabled` on unchecked, so null and 0 are off, and 1 is on. */
function readSwitches(root: JsonValue): Edit[] {
  const isLoose = (value: JsonValue): boolean =>
    value === null || typeof value === 'number';
  return flagsmithStates
    .flatMap((state) =>
      findPaths(root, [...state.split('.'), 'enabled'], isLoose),
    )
    .map((path) => ({ path, value: Boolean(getAt(root, path)) }));
}

function holds(setting: JsonValue | undefined, key = ''): boolean {
  return (getAt(setting, ['v', key]) ?? null) !== null;
}

function lacksType(setting: JsonValue): boolean {
  const declared = getAt(setting, ['t']);
  return typeof declared !== 'number' || !holds(setting, valueKeys[declared]);
}

/** ConfigCat's Go SDK serves whatever value a setting holds, whatever its `t` says. */
function inferType(root: JsonValue, setting: Path): Edit[] {
  const path = [...setting, 't'];
  const declared = getAt(root, path) ?? null;
  const value = valueKeys.findIndex((key) => holds(getAt(root, setting), key));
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
