import { isDeepStrictEqual } from 'node:util';
import { isObject, type JsonObject, type JsonValue } from '@flagrelay/core';
import { decode, encodeLike } from '../../documents/decode.ts';
import { DocumentTooLargeError } from '../../documents/heap-limit.ts';
import { InputError } from '../../documents/input-error.ts';
import { json } from '../../documents/json.ts';
import { parseFileAsync } from '../../documents/parse-async.ts';
import {
  detectSyntax,
  type Parsed,
  type RawFile,
} from '../../documents/parse.ts';
import { needsWorker, runInWorker } from '../../documents/run-in-worker.ts';
import type { Spelling } from '../../documents/spellings.ts';
import type { DocumentLimits } from '../../documents/syntax.ts';
import { ManagementError, overDocumentBytes } from '../error.ts';
import { checkDigitsKept } from './digits.ts';
import { rewriteJson } from './json.ts';
import { createMemberLocator } from './member-locator.ts';
import { findExcerpt } from './yaml-excerpt.ts';
import { rewriteYaml } from './yaml.ts';

export interface RewrittenFile extends RawFile {
  /** What the new bytes read as. */
  readonly parsed: Parsed;
  /** Set if only the edited member was parsed again. */
  readonly isPartial: boolean;
}

interface Rewrite {
  readonly file: RawFile;
  readonly before: JsonObject;
  readonly spellings: readonly Spelling[];
  readonly after: JsonObject;
  readonly limits: DocumentLimits;
}

/**
 * Changes a flag file that reads as `before` to read as `after`, and keeps its
 * comments, order, encoding, line ends and digits. `spellings` are those of `before`.
 */
export async function rewriteFile(
  file: RawFile,
  before: JsonObject,
  after: JsonObject,
  limits: DocumentLimits,
  spellings: readonly Spelling[] = [],
): Promise<RewrittenFile> {
  const rewrite = { file, before, spellings, after, limits };
  const rewritten =
    (await rewriteMember(rewrite)) ?? (await rewriteWhole(rewrite));
  checkDigitsKept({ value: before, spellings }, rewritten.parsed);
  // `after` is compiled already, and can be served if the file has the same order.
  const { parsed } = rewritten;
  return JSON.stringify(parsed.value) === JSON.stringify(after)
    ? { ...rewritten, parsed: { ...parsed, value: after } }
    : rewritten;
}

async function rewriteWhole(rewrite: Rewrite): Promise<RewrittenFile> {
  const { file, before, after, limits } = rewrite;
  const { text, isJson, encode } = openText(file, limits);
  const args: Parameters<typeof splice> = [text, isJson, before, after];
  const edited = encode(
    needsWorker(text)
      ? await runInWorker(import.meta.url, splice, args, {
          file: file.name,
          message:
            'there is not enough memory to edit this file. Edit it by hand.',
        })
      : splice(...args),
  );
  // Reading it back is what makes splicing safe: nothing else may have changed.
  const parsed = await tryParse(edited, limits);
  if (parsed instanceof InputError) {
    throw createManualEditError(`it would break the file (${parsed.message})`);
  }
  if (!isDeepStrictEqual(parsed.value, after)) {
    throw createManualEditError(
      'other parts of the file share a YAML anchor with this one',
    );
  }
  return { ...edited, parsed, isPartial: false };
}

/** Returns `undefined` unless the edit is to one member of YAML that stands alone. */
async function rewriteMember(
  rewrite: Rewrite,
): Promise<RewrittenFile | undefined> {
  const { file, before, after, limits } = rewrite;
  const { text, isJson, encode } = openText(file, limits);
  const section = isJson ? undefined : findOnlyChange(before, after);
  const member = section && findOnlyChange(section.before, section.after);
  const excerpt = member && findExcerpt(text, section.key, member.key);
  if (!excerpt) return undefined;

  const part = {
    file: { name: file.name, bytes: Buffer.from(excerpt.text) },
    before: { [section.key]: { [member.key]: member.before } },
    spellings: [],
    after: { [section.key]: { [member.key]: member.after } },
    limits,
  };
  // The lines must mean by themselves what they mean in the file. An alias does not.
  const alone = await tryParse(part.file, limits);
  if (alone instanceof InputError) return undefined;
  if (!isDeepStrictEqual(alone.value, part.before)) return undefined;
  const edited = await rewriteWhole(part);
  const whole = excerpt.replaceWith(edited.bytes.toString());
  if (whole === undefined) return undefined;
  const members = {
    ...getMap(before, section.key),
    ...getMap(edited.parsed.value, section.key),
  };
  const others = rewrite.spellings.filter(
    ({ path }) => path[0] !== section.key || path[1] !== member.key,
  );
  const rewritten = encode(whole);
  const parsed: Parsed = {
    value: { ...before, [section.key]: members },
    spellings: [...others, ...(edited.parsed.spellings ?? [])],
    locator: () => createMemberLocator(rewritten),
  };
  return { ...rewritten, parsed, isPartial: true };
}

/** Exported for the worker. */
export function splice(
  text: string,
  isJson: boolean,
  before: JsonValue,
  after: JsonValue,
): string {
  return (isJson ? rewriteJson : rewriteYaml)(text, before, after);
}

/** A file's text with plain line ends, and the way back to its own encoding. */
function openText(
  { name, bytes }: RawFile,
  limits: DocumentLimits,
): { text: string; isJson: boolean; encode: (text: string) => RawFile } {
  const original = decode(name, bytes);
  const lineEnd = original.includes('\r\n') ? '\r\n' : '\n';
  return {
    text: original.replaceAll('\r\n', '\n'),
    isJson: detectSyntax(name, original) === json,
    encode(text) {
      const encoded = encodeLike(bytes, text.replaceAll('\n', lineEnd));
      if (encoded.length > limits.document_bytes) throw overDocumentBytes();
      return { name, bytes: encoded };
    },
  };
}

/** Returns a mistake in the file instead of throwing it. */
async function tryParse(
  file: RawFile,
  limits: DocumentLimits,
): Promise<Parsed | InputError> {
  try {
    return await parseFileAsync(file, limits);
  } catch (error) {
    if (error instanceof DocumentTooLargeError) throw error;
    if (error instanceof InputError) return error;
    throw error;
  }
}

function createManualEditError(cause: string): ManagementError {
  const message = `this edit must be made by hand, because ${cause}.`;
  return new ManagementError(409, message);
}

/** The one member in which two maps differ, if both have it. */
function findOnlyChange(
  before: JsonValue,
  after: JsonValue,
): { key: string; before: JsonValue; after: JsonValue } | undefined {
  if (!isObject(before) || !isObject(after)) return undefined;
  const old = new Map(Object.entries(before));
  const next = new Map(Object.entries(after));
  const [key, another] = [...new Set([...old.keys(), ...next.keys()])].filter(
    (each) => !isDeepStrictEqual(old.get(each), next.get(each)),
  );
  if (key === undefined || another !== undefined) return undefined;
  const [from, to] = [old.get(key), next.get(key)];
  if (from === undefined || to === undefined) return undefined;
  return { key, before: from, after: to };
}

function getMap(document: JsonValue, key: string): JsonObject {
  const member = isObject(document) ? document[key] : undefined;
  return isObject(member) ? member : {};
}
