import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { didYouMean, isObject, type Path } from '@flagrelay/core';
import { parseJson } from '../documents/plain-json.ts';
import { getChildShape, narrowShape, type Shape } from './shape.ts';

export type Variables = Readonly<Record<string, string | undefined>>;

export interface Preparation {
  /** What relative paths start from. */
  readonly folder: string;
  /** Replace `${NAME}`. Left out for values that came from a variable. */
  readonly variables?: Variables;
  readonly report: (path: Path, message: string) => void;
}

const booleans = new Map([
  ...['true', 't', '1', 'yes', 'on'].map((word) => [word, true] as const),
  ...['false', 'f', '0', 'no', 'off'].map((word) => [word, false] as const),
]);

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
  inConfigcatSection = false,
): unknown {
  const filled = fillIn(written, path, preparation);
  const value = convert(
    filled,
    narrowShape(choice, undefined),
    preparation.folder,
  );
  // What a variable supplied is final: `${` in a secret is just text.
  const inner =
    typeof written === 'string'
      ? { ...preparation, variables: undefined }
      : preparation;
  const shape = narrowShape(choice, value);
  const lenient = inConfigcatSection || shape.configcat === true;
  const child = (item: unknown, step: string | number): unknown =>
    prepare(item, getChildShape(shape, step), [...path, step], inner, lenient);

  if (Array.isArray(value)) return value.map(child);
  if (!isObject(value)) return value;
  const entries = Object.entries(value).filter(([key, item]) => {
    if (key === '__proto__')
      preparation.report([...path, key], 'is a reserved name');
    const declared = Object.hasOwn(shape.properties ?? {}, key);
    return !declared || !isUnset(item, getChildShape(shape, key), lenient);
  });
  return Object.fromEntries(
    entries.map(([key, item]) => [key, child(item, key)]),
  );
}

/** A bare `keys:` is not "no keys": that would open an environment by accident. */
function isUnset(value: unknown, shape: Shape, lenient: boolean): boolean {
  if (value === null) return shape.type !== 'object';
  return (
    lenient && (value === '' || (value === 0 && shape.exclusiveMinimum === 0))
  );
}

function fillIn(
  value: unknown,
  path: Path,
  { variables, report }: Preparation,
): unknown {
  if (typeof value !== 'string' || !variables) return value;
  return value.replace(
    /\$(\$?)\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g,
    (whole, escaped: string, name: string, fallback: string | undefined) => {
      if (escaped) return whole.slice(1);
      const given = Object.hasOwn(variables, name)
        ? variables[name]
        : undefined;
      const chosen = given === '' ? (fallback ?? given) : (given ?? fallback);
      if (chosen === undefined) {
        const hint = didYouMean(name, Object.keys(variables));
        report(path, `uses the variable ${name}, which is not set.${hint}`);
      }
      return chosen ?? whole;
    },
  );
}

function convert(value: unknown, shape: Shape, folder: string): unknown {
  const { type, format } = shape;
  if (value === null && type === 'object') return {};
  if (type === 'string' && Number.isSafeInteger(value)) {
    return convert(String(value), shape, folder);
  }
  if (typeof value !== 'string' || value === '') return value;
  if (type === 'boolean')
    return booleans.get(value.trim().toLowerCase()) ?? value;
  if (type === 'number' || type === 'integer') {
    return /^\s*-?\d+(\.\d+)?\s*$/.test(value) ? Number(value) : value;
  }
  if (type === 'object' || type === 'array') return parsedOrSame(value);
  if (format === 'path-or-url' && /^\.\.?(\/|$)/.test(value)) {
    return resolve(folder, value);
  }
  if (format !== 'path' && format !== 'existing-path') return value;
  const beside = resolve(folder, value);
  const elsewhere =
    format === 'existing-path' && !existsSync(beside) && existsSync(value);
  return elsewhere ? resolve(value) : beside;
}

function parsedOrSame(text: string): unknown {
  try {
    return parseJson(text);
  } catch {
    return text;
  }
}
