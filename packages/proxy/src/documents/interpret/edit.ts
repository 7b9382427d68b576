import { isList, isObject, type JsonValue, type Path } from '@flagrelay/core';
import type { Parsed } from '../parse.ts';

/** A value to put at a path. */
export interface Edit {
  readonly path: Path;
  readonly value: JsonValue;
  /** Shown at that path. */
  readonly warning?: string;
}

export function getAt(
  root: JsonValue | undefined,
  path: Path,
): JsonValue | undefined {
  return path.reduce<JsonValue | undefined>((value, step) => {
    if (typeof step === 'number') return listItems(value)[step];
    return isObject(value) && Object.hasOwn(value, step)
      ? value[step]
      : undefined;
  }, root);
}

/** The items of a list. Anything else has none. */
export function listItems(value: JsonValue | undefined): readonly JsonValue[] {
  return isList(value) ? value : [];
}

/**
 * The paths that fit `pattern`, in which `*` stands for each key or index. It runs
 * over every flag of a document, so it builds a path only for a value that passes `test`.
 */
export function findPaths(
  root: JsonValue | undefined,
  pattern: readonly string[],
  test: (value: JsonValue) => boolean = () => true,
): Path[] {
  const paths: Path[] = [];
  const steps: (string | number)[] = [];
  const visit = (value: JsonValue | undefined, depth: number): void => {
    if (value === undefined) return;
    const wanted = pattern[depth];
    if (wanted === undefined) {
      if (test(value)) paths.push(steps.slice());
    } else if (isObject(value)) {
      for (const key of wanted === '*' ? Object.keys(value) : [wanted]) {
        steps[depth] = key;
        visit(value[key], depth + 1);
      }
    } else if (wanted === '*') {
      for (const [index, item] of listItems(value).entries()) {
        steps[depth] = index;
        visit(item, depth + 1);
      }
    }
  };
  visit(root, 0);
  return paths;
}

/** Leaves `parsed` as it is: aliases share its values, and so does the parse cache. */
export function applyEdits(parsed: Parsed, edits: readonly Edit[]): Parsed {
  if (edits.length === 0) return parsed;
  const { spellings = [], warnings = [], blank, locator } = parsed;
  const locate = edits.some(({ warning }) => warning) ? locator() : undefined;
  const madeText = new Set(
    edits.flatMap(({ path, value }) =>
      typeof value === 'string' ? JSON.stringify(path) : [],
    ),
  );
  return {
    value: replace(parsed.value, edits, 0),
    spellings: spellings.filter(
      ({ path }) => !madeText.has(JSON.stringify(path)),
    ),
    warnings: [
      ...warnings,
      ...edits.flatMap(({ path, warning: message }) =>
        message === undefined
          ? []
          : { ...locate?.(path), severity: 'warning' as const, message },
      ),
    ],
    blank,
    locator,
  };
}

function replace(
  original: JsonValue,
  edits: readonly Edit[],
  depth: number,
): JsonValue {
  let value = original;
  const byStep = new Map<string | number, Edit[]>();
  for (const edit of edits) {
    const step = edit.path[depth];
    if (step === undefined) value = edit.value;
    else if (byStep.has(step)) byStep.get(step)?.push(edit);
    else byStep.set(step, [edit]);
  }
  if (byStep.size === 0) return value;
  if (!isObject(value)) {
    return listItems(value).map((item, index) =>
      replace(item, byStep.get(index) ?? [], depth + 1),
    );
  }
  const members = new Map(Object.entries(value));
  for (const [step, inner] of byStep) {
    const key = String(step);
    members.set(key, replace(members.get(key) ?? null, inner, depth + 1));
  }
  return Object.fromEntries(members);
}

/** The part of `parsed` at `prefix`, with its true positions. */
export function select(parsed: Parsed, prefix: Path): Parsed {
  if (prefix.length === 0) return parsed;
  return {
    value: getAt(parsed.value, prefix) ?? null,
    spellings: parsed.spellings?.flatMap(({ path, text }) =>
      prefix.every((step, index) => path[index] === step)
        ? { path: path.slice(prefix.length), text }
        : [],
    ),
    locator() {
      const locate = parsed.locator();
      return (path, inKey) => locate([...prefix, ...path], inKey);
    },
  };
}
