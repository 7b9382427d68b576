import {
  compile,
  compileInSlices,
  isObject,
  type FlagSet,
  type FormatName,
  type JsonObject,
  type JsonValue,
} from '@flagrelay/core';
import { checkHeapLimit, countValues } from './heap-limit.ts';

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
): FlagSet {
  const known = findCompiled(document, format);
  if (known) return known;
  checkSize(document, JSON.stringify(document));
  return remember(document, compile(document, { format }));
}

/** Like `compileDocument`, but awaits `pause` every few milliseconds. */
export async function compileDocumentInSlices(
  document: JsonValue,
  { format, text }: { format: FormatName | undefined; text: string },
  pause: () => Promise<void>,
): Promise<FlagSet> {
  const known = findCompiled(document, format);
  if (known) return known;
  checkSize(document, text);
  return remember(document, await compileInSlices(document, { format }, pause));
}

function findCompiled(
  document: JsonValue,
  format: FormatName = 'flagrelay',
): FlagSet | undefined {
  return isObject(document) && format === 'flagrelay'
    ? compiled.get(document)
    : undefined;
}

function remember(document: JsonValue, flags: FlagSet): FlagSet {
  if (isObject(document) && flags.format === 'flagrelay') {
    compiled.set(document, flags);
  }
  return flags;
}

function checkSize(document: JsonValue, text: string): void {
  if (!isObject(document)) return;
  const extra = estimateFlagCount(document) * extraValuesPerFlag;
  checkHeapLimit(text, countValues(text) + extra);
}

/** Any member of a top-level map may be a flag. */
function estimateFlagCount(document: JsonObject): number {
  return Object.values(document).reduce<number>(
    (count, member) =>
      count + (isObject(member) ? Object.keys(member).length : 0),
    0,
  );
}
