import { isObject, type JsonValue, type Path } from '@flagrelay/core';
import type { Parsed } from '../parse.ts';
import type { Spelling } from '../spellings.ts';
import { applyEdits, findPaths, getAt, type Edit } from './edit.ts';
import { parseGoNumber, parseYaml11Boolean } from './go-yaml.ts';
import { readGoNumber, readGoValue } from './untyped.ts';

const rootFields = ['flags', '$evaluators', 'metadata'];
const flagFields = [
  'key',
  'state',
  'variants',
  'defaultVariant',
  'targeting',
  'metadata',
];

/** Reads a file as flagd does: YAML becomes JSON, whatever the field. */
export function readFlagd(parsed: Parsed): Parsed {
  return read(parsed, (spelling) =>
    readGoValue(parsed.value, spelling, 'flagd'),
  );
}

/** Reads the flags of a resource. Kubernetes reads YAML 1.1, but leaves dates as text. */
export function readFlagdResource(parsed: Parsed): Parsed {
  return read(parsed, (spelling) => {
    const { path, text } = spelling;
    const value = parseYaml11Boolean(text);
    if (value === undefined) return readGoNumber(parsed.value, spelling);
    const variant = [...path.slice(0, 2), 'variants', text];
    const isName =
      path[2] === 'targeting' && getAt(parsed.value, variant) !== undefined;
    return isName ? [] : [{ path, value }];
  });
}

function read(
  parsed: Parsed,
  readSpelling: (spelling: Spelling) => Edit[],
): Parsed {
  // flagd takes only text as a flag's own fields, such as `defaultVariant`.
  const values = (parsed.spellings ?? []).filter(
    ({ path }) => path[0] !== 'flags' || path.length > 3,
  );
  let result = applyEdits(parsed, values.flatMap(readSpelling));
  result = applyEdits(result, fixCase(result, [], rootFields));
  const flags = findPaths(result.value, ['flags', '*']);
  result = applyEdits(
    result,
    flags.flatMap((path) => fixCase(result, path, flagFields)),
  );
  // Plain JSON has no spellings, and its keys are always text.
  if (!parsed.spellings) return result;
  return applyEdits(
    result,
    flags.flatMap((path) => renameVariants(result.value, path)),
  );
}

/** Go matches the names of fields in any letter case. */
function fixCase(
  { value: root }: Parsed,
  path: Path,
  fields: readonly string[],
): Edit[] {
  const map = getAt(root, path);
  if (!isObject(map)) return [];
  const renamed = new Map<string, string>();
  for (const key of Object.keys(map)) {
    if (fields.includes(key)) continue;
    const field = fields.find((it) => it.toLowerCase() === key.toLowerCase());
    if (field !== undefined && !Object.hasOwn(map, field))
      renamed.set(key, field);
  }
  if (renamed.size === 0) return [];
  const entries = Object.entries(map).map(
    ([key, member]) => [renamed.get(key) ?? key, member] as const,
  );
  const changes = [...renamed].map(([key, field]) => `"${field}" for "${key}"`);
  const warning = `flagd ignores the letter case of fields, but its schema does not. Write ${changes.join(', ')}.`;
  return [{ path, value: Object.fromEntries(entries), warning }];
}

/** flagd knows the variant `1.10` as `1.1`, and `True` as `true`, so a flag may use those names. */
function renameVariants(root: JsonValue, flag: Path): Edit[] {
  const path = [...flag, 'variants'];
  const variants = getAt(root, path);
  if (!isObject(variants)) return [];
  const fallback = getAt(root, [...flag, 'defaultVariant']);
  const isUsed = (name: string): boolean =>
    fallback === name || mentions(getAt(root, [...flag, 'targeting']), name);
  const rename = (key: string): string => {
    const name = /^(?:true|false)$/i.test(key)
      ? key.toLowerCase()
      : String(parseGoNumber(key) ?? key);
    return !Object.hasOwn(variants, name) && isUsed(name) && !isUsed(key)
      ? name
      : key;
  };
  if (Object.keys(variants).every((key) => rename(key) === key)) return [];
  const entries = Object.entries(variants).map(
    ([key, value]) => [rename(key), value] as const,
  );
  return [{ path, value: Object.fromEntries(entries) }];
}

function mentions(value: JsonValue | undefined, name: string): boolean {
  return typeof value === 'object' && value !== null
    ? Object.values(value).some((member) => mentions(member, name))
    : String(value) === name;
}
