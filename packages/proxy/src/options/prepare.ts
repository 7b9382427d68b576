import { isDeepStrictEqual } from 'node:util';
import { didYouMean, isObject, type Path } from '@flagrelay/core';
import type { Problem } from '../documents/input-error.ts';
import type { Spelling } from '../documents/spellings.ts';
import { convertText, parseBoolean } from './convert.ts';
import { parseVariable } from './read.ts';
import { getChildShape, narrowShape, type Shape } from './shape.ts';
import { checkExpanded } from './unexpanded.ts';

export type Variables = Readonly<Record<string, string | undefined>>;

export interface Preparation {
  /** What relative paths start from. */
  readonly folder: string;
  /** Replace `${NAME}`. Left out for values that came from a variable. */
  readonly variables?: Variables;
  readonly spellings?: readonly Spelling[];
  readonly inConfigcatSection?: boolean;
  readonly report: (problem: Problem) => void;
}

const reference = /\$(\$?)\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

/**
 * Brings a written value close to what the schema wants: fills in variables,
 * reads text as the type that is needed, and makes paths absolute. What still
 * does not fit is left for the schema to refuse.
 */
export function prepare(
  written: unknown,
  choice: Shape,
  path: Path,
  preparation: Preparation,
): unknown {
  const shape = narrowShape(choice, written);
  if (written === null) return shape.type === 'object' ? {} : null;
  if (typeof written === 'string') {
    return prepareText(written, choice, path, preparation);
  }
  if (shape.items && isSingleItem(written, shape.items)) {
    return [prepare(written, shape.items, path, preparation)];
  }
  if (Array.isArray(written)) {
    return written.map((item, index) =>
      prepare(item, getChildShape(shape, index), [...path, index], preparation),
    );
  }
  if (isObject(written)) return prepareMap(written, shape, path, preparation);
  if (typeof written !== 'number' && typeof written !== 'boolean') {
    return written;
  }
  const typed = findSpelling(path, preparation) ?? String(written);
  if (shape.type === 'string') {
    return convertText(typed, shape, preparation.folder);
  }
  if (shape.type === undefined) checkAttribute(typed, path, preparation);
  return written;
}

function prepareMap(
  map: Readonly<Record<string, unknown>>,
  shape: Shape,
  path: Path,
  preparation: Preparation,
): unknown {
  const lenient = preparation.inConfigcatSection ?? shape.configcat;
  const inner = { ...preparation, inConfigcatSection: lenient };
  const entries = Object.entries(map).filter(([key, item]) => {
    if (key === '__proto__') {
      inner.report({ path: [...path, key], message: 'is a reserved name' });
    }
    const declared = Object.hasOwn(shape.properties ?? {}, key);
    return !declared || !isUnset(item, getChildShape(shape, key), lenient);
  });
  return Object.fromEntries(
    entries.map(([key, item]) => [
      key,
      prepare(item, getChildShape(shape, key), [...path, key], inner),
    ]),
  );
}

function prepareText(
  written: string,
  choice: Shape,
  path: Path,
  preparation: Preparation,
): unknown {
  const { variables, folder, report } = preparation;
  const text = fillIn(written, path, preparation);
  let shape = narrowShape(choice, undefined);
  if (shape.type === 'object' || shape.type === 'array') {
    const parsed = parseVariable(text);
    if (parsed) {
      const spellings = parsed.spellings?.map((spelling) => ({
        ...spelling,
        path: [...path, ...spelling.path],
      }));
      // What a variable supplied is final: `${` in a secret is just text.
      const final = { ...preparation, variables: undefined, spellings };
      return prepare(parsed.value, choice, path, final);
    }
    if (!shape.items || !isSingleItem(text, shape.items)) return text;
    shape = shape.items;
  }
  // What is left of the file's own `${NAME}` was escaped, or is reported as unset.
  const isAccountedFor =
    variables && text.match(reference)?.some((it) => written.includes(it));
  const isFromVariable = !variables || text !== written;
  const isSet = (name: string): boolean =>
    !isFromVariable && Object.hasOwn(variables, name);
  const problem = checkExpanded(text, shape, path, isFromVariable, isSet);
  if (problem && !isAccountedFor) report(problem);
  if (shape.type === undefined) {
    const isUnquotedWord =
      /^(yes|no|on|off)$/i.test(text) && findSpelling(path, preparation);
    if (isUnquotedWord) {
      const message = `is text, not a boolean. Quote it to keep the text, or write ${String(parseBoolean(text))}`;
      report({ path, severity: 'warning', message });
    }
  }
  const value = convertText(text, shape, folder);
  return choice.items ? [value] : value;
}

/** Whether a value can stand for a list of itself. A broken list must not become a key. */
function isSingleItem(value: unknown, item: Shape): boolean {
  if (item.type !== 'string') {
    return isObject(value) && Object.keys(value).length > 0;
  }
  if (typeof value === 'number') return value !== 0;
  return (
    typeof value === 'string' &&
    (/^\[[\da-f:]+\]:\d+$/i.test(value) || /^[^["'{][^,]*$/.test(value)) &&
    !/^(true|false|yes|no|on|off|none|0)$/i.test(value)
  );
}

/** An attribute may be of any type, so its number stays a number. */
function checkAttribute(
  typed: string,
  path: Path,
  { report }: Preparation,
): void {
  const isRounded =
    /^[-+]?\d+$/.test(typed) && !Number.isSafeInteger(Number(typed));
  const isShortened =
    /version|^v(?:er)?$/i.test(String(path.at(-1))) &&
    /^\d+\.\d+0$/.test(typed);
  if (!isRounded && !isShortened) return;
  const message = isRounded
    ? 'has more digits than a number holds, so it is rounded. Quote it'
    : 'is read as a number, which drops its last zero. Quote it';
  report({ path, severity: 'warning', message });
}

function findSpelling(
  path: Path,
  { spellings = [] }: Preparation,
): string | undefined {
  return spellings.find((it) => isDeepStrictEqual(it.path, path))?.text;
}

/** A bare `keys:` is not "no keys": that would open an environment by accident. */
function isUnset(value: unknown, shape: Shape, lenient = false): boolean {
  if (value === null) return shape.type !== 'object';
  return (
    lenient && (value === '' || (value === 0 && shape.exclusiveMinimum === 0))
  );
}

function fillIn(
  text: string,
  path: Path,
  { variables, report }: Preparation,
): string {
  if (!variables) return text;
  return text.replace(
    reference,
    (whole, escaped: string, name: string, fallback: string | undefined) => {
      if (escaped) return whole.slice(1);
      const given = Object.hasOwn(variables, name)
        ? variables[name]
        : undefined;
      const chosen = given === '' ? (fallback ?? given) : (given ?? fallback);
      if (chosen === undefined) {
        const hint = didYouMean(name, Object.keys(variables));
        const message = `uses the variable ${name}, which is not set.${hint}`;
        report({ path, message });
      }
      return chosen ?? whole;
    },
  );
}
