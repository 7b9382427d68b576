import { isDeepStrictEqual } from 'node:util';
import type { JsonValue } from '@flagrelay/core';
import { decode, encodeLike } from '../../documents/decode.ts';
import { DocumentTooLargeError } from '../../documents/heap-limit.ts';
import { InputError } from '../../documents/input-error.ts';
import { json } from '../../documents/json.ts';
import { parseFile, syntaxOf, type RawFile } from '../../documents/parse.ts';
import type { DocumentLimits } from '../../documents/syntax.ts';
import { AdminProblem, overDocumentBytes } from '../problem.ts';
import { rewriteJson } from './json.ts';
import { rewriteYaml } from './yaml.ts';

/**
 * The bytes of a flag file that reads as `after` instead of `before`, with its
 * comments, order, encoding and line ends as they were.
 */
export function rewriteFile(
  file: RawFile,
  before: JsonValue,
  after: JsonValue,
  limits: DocumentLimits,
): Buffer {
  const original = decode(file.name, file.bytes);
  const rewrite =
    syntaxOf(file.name, original) === json ? rewriteJson : rewriteYaml;
  const text = rewrite(original.replaceAll('\r\n', '\n'), before, after);
  const bytes = encodeLike(
    file.bytes,
    original.includes('\r\n') ? text.replaceAll('\n', '\r\n') : text,
  );
  if (bytes.length > limits.document_bytes) throw overDocumentBytes();
  // Reading it back is what makes splicing safe: nothing else may have changed.
  let cause = 'other parts of the file share a YAML anchor with this one';
  try {
    const { value } = parseFile({ name: file.name, bytes }, limits);
    if (isDeepStrictEqual(value, after)) return bytes;
  } catch (error) {
    if (
      !(error instanceof InputError) ||
      error instanceof DocumentTooLargeError
    )
      throw error;
    cause = `it would break the file (${error.message})`;
  }
  throw new AdminProblem(
    409,
    `this edit must be made by hand, because ${cause}.`,
  );
}
