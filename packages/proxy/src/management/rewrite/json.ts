import { isDeepStrictEqual } from 'node:util';
import { isList, isObject, type JsonValue, type Path } from '@flagrelay/core';
import { applyEdits, modify } from 'jsonc-parser';

interface Step {
  readonly path: Path;
  /** `undefined` removes what is there. */
  readonly value: JsonValue | undefined;
  readonly isArrayInsertion?: boolean;
  /** Set if a scalar takes the place of another value. */
  readonly isInPlace?: boolean;
}

/** Changes JSON `text`, which reads as `before`, to read as `after`. Comments stay. */
export function rewriteJson(
  text: string,
  before: JsonValue,
  after: JsonValue,
): string {
  const indent = /^([ \t]+)"/m.exec(text)?.[1];
  const formattingOptions = indent
    ? { insertSpaces: !indent.includes('\t'), tabSize: indent.length }
    : undefined;
  let result = text;
  for (const step of diffValues(before, after, [])) {
    const edits = modify(result, [...step.path], step.value, {
      isArrayInsertion: step.isArrayInsertion,
      // Formatting would also spread the untouched rest of the line over many.
      formattingOptions: step.isInPlace ? undefined : formattingOptions,
    });
    result = applyEdits(result, edits);
  }
  return result;
}

function* diffValues(
  before: JsonValue | undefined,
  after: JsonValue | undefined,
  path: Path,
): Iterable<Step> {
  if (isDeepStrictEqual(before, after)) return;
  if (isObject(before) && isObject(after)) {
    const [old, next] = [
      new Map(Object.entries(before)),
      new Map(Object.entries(after)),
    ];
    for (const key of new Set([...next.keys(), ...old.keys()])) {
      yield* diffValues(old.get(key), next.get(key), [...path, key]);
    }
  } else if (isList(before) && isList(after) && after.length >= before.length) {
    for (const [index, value] of after.entries()) {
      if (index < before.length)
        yield* diffValues(before[index], value, [...path, index]);
      else yield { path: [...path, index], value, isArrayInsertion: true };
    }
  } else {
    const isScalar = after !== undefined && typeof after !== 'object';
    yield { path, value: after, isInPlace: isScalar && before !== undefined };
  }
}
