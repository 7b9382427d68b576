import {
  isObject,
  parseIsoTime,
  type JsonValue,
  type Path,
} from '@flagrelay/core';
import type { Parsed } from '../parse.ts';
import type { Spelling } from '../spellings.ts';
import { applyEdits, findPaths, getAt, listItems, type Edit } from './edit.ts';
import { parseGoTime } from './go-yaml.ts';
import { readGoNumber, readGoValue } from './untyped.ts';

const textFields = ['name', 'query', 'version', 'bucketingkey'];
const timeFields = ['date', 'start', 'end'];

/** GO Feature Flag decodes YAML into typed fields, so a value's place decides what it is. */
export function readGoff(parsed: Parsed): Parsed {
  const { value, spellings = [] } = parsed;
  const typed = applyEdits(
    parsed,
    spellings.flatMap((spelling) => readSpelling(value, spelling)),
  );
  return applyEdits(typed, dropEmptyRules(typed.value));
}

/** Go skips a dash with nothing after it. */
function dropEmptyRules(root: JsonValue): Edit[] {
  return findPaths(root, ['*', 'targeting'], (rules) =>
    listItems(rules).includes(null),
  ).map((path) => ({
    path,
    value: listItems(getAt(root, path)).filter((rule) => rule !== null),
  }));
}

function readSpelling(root: JsonValue, spelling: Spelling): Edit[] {
  const { path, text } = spelling;
  const isEnvelope =
    path[0] === 'flags' && !getAt(root, ['flags', 'variations']);
  const flagPath = path.slice(0, isEnvelope ? 2 : 1);
  const steps = path
    .slice(flagPath.length)
    .map((step) => String(step).toLowerCase());
  const [section] = steps.slice(steps[0] === 'scheduledrollout' ? 2 : 0);
  const field = steps.at(-1) ?? '';

  if (section === 'variations' || section === 'metadata') {
    return readGoValue(root, spelling, 'GO Feature Flag');
  }
  if (steps.slice(-2).includes('percentage'))
    return readGoNumber(root, spelling);
  if (timeFields.includes(field)) {
    const value = parseIsoTime(text) === undefined && parseGoTime(text);
    return value ? [{ path, value }] : [];
  }
  // Where no variation has the name as typed, the compiler finds `false` for `False`.
  const isText =
    field === 'variation'
      ? hasVariation(root, flagPath, text)
      : textFields.includes(field);
  const current = getAt(root, path);
  return isText && current !== null && current !== text
    ? [{ path, value: text }]
    : [];
}

function hasVariation(root: JsonValue, flagPath: Path, name: string): boolean {
  const flag = getAt(root, flagPath);
  return [[], ...findPaths(flag, ['scheduledRollout', '*'])].some((path) => {
    const variations = getAt(flag, [...path, 'variations']);
    return isObject(variations) && Object.hasOwn(variations, name);
  });
}
