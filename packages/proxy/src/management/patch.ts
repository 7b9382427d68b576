import { isObject, type JsonObject } from '@flagrelay/core';
import { applyPatch } from 'rfc6902';
import { z } from 'zod';
import { parseJson } from '../documents/plain-json.ts';
import { ManagementError } from './error.ts';

const pointer = z
  .string()
  .regex(/^(\/.*)$/s, 'must start with "/"')
  .refine(
    (text) => !/\/(__proto__|constructor|prototype)(\/|$)/.test(text),
    'names a key that only PUT can change',
  );

const present = z.custom<unknown>((value) => value !== undefined, 'is missing');

const patchSchema = z
  .array(
    z.discriminatedUnion('op', [
      z.object({
        op: z.enum(['add', 'replace', 'test']),
        path: pointer,
        value: present,
      }),
      z.object({ op: z.enum(['move', 'copy']), path: pointer, from: pointer }),
      z.object({ op: z.literal('remove'), path: pointer }),
    ]),
  )
  .max(1000);

// Each copy can double the size.
const maxCopies = 8;

/** Applies a JSON Patch (RFC 6902) to a copy of `body`: all of it, or nothing. */
export function applyJsonPatch(body: JsonObject, patch: unknown): JsonObject {
  const { data: operations, error } = patchSchema.safeParse(patch);
  if (error) {
    const [{ path, message } = { path: [], message: '' }] = error.issues;
    throw new ManagementError(
      400,
      `the body is no JSON Patch, at /${path.join('/')}: ${message}.`,
    );
  }
  if (operations.filter(({ op }) => op === 'copy').length > maxCopies) {
    throw new ManagementError(
      400,
      `a patch may have at most ${maxCopies} "copy" operations.`,
    );
  }
  const result = parseJson(JSON.stringify(body));
  for (const [index, operation] of operations.entries()) {
    if (!applyPatch(result, [operation])[0]) continue;
    const cause =
      operation.op === 'test'
        ? 'the value is another'
        : 'there is no such place';
    throw new ManagementError(
      409,
      `operation ${index + 1} (${operation.op} ${operation.path}) failed: ${cause}.`,
    );
  }
  return isObject(result) ? result : {};
}
