import {
  compile,
  isObject,
  type FlagSet,
  type FormatName,
  type JsonObject,
  type JsonValue,
} from '@flagrelay/core';
import { checkHeapLimit, countValues } from '../documents/heap-limit.ts';

/** Even a constant flag takes about as much as this many more values to compile. */
const extraValuesPerFlag = 8;

/** The flag sets of the documents that are still held, in the editable format. */
const compiled = new WeakMap<object, FlagSet>();

/**
 * Compiles a document once, so that the flag set which validates an edit is also
 * the one that is served. Throws `DocumentError` or `DocumentTooLargeError`.
 */
export function compileDocument(
  document: JsonValue,
  format: FormatName | undefined,
  json?: string,
): FlagSet {
  if (!isObject(document)) return compile(document, { format });
  const known = compiled.get(document);
  if (known && (format ?? 'flagrelay') === 'flagrelay') return known;
  const text = json ?? JSON.stringify(document);
  const extra = estimateFlagCount(document) * extraValuesPerFlag;
  checkHeapLimit(text, countValues(text) + extra);
  const flags = compile(document, { format });
  if (flags.format === 'flagrelay') compiled.set(document, flags);
  return flags;
}

/** Any member of a top-level map may be a flag. */
function estimateFlagCount(document: JsonObject): number {
  return Object.values(document).reduce<number>(
    (count, member) =>
      count + (isObject(member) ? Object.keys(member).length : 0),
    0,
  );
}
