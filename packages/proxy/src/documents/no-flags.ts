import { isObject, type FormatName } from '@flagrelay/core';
import { InputError } from './input-error.ts';
import type { Parsed } from './parse.ts';

/**
 * Reads a Flagrelay file's bare `flags:` as an empty map, which is the only form
 * that older providers compile. It may also be half a file, so it removes no flag.
 */
export function fillBareFlags(
  parsed: Parsed,
  format: FormatName | undefined,
  hadFlags: boolean,
): Parsed {
  const { value } = parsed;
  if (!isObject(value) || value.flags !== null) return parsed;
  const isOwn = format ? format === 'flagrelay' : 'flagrelay' in value;
  if (!isOwn) return parsed;
  if (!hadFlags) {
    return { ...parsed, value: { ...value, flags: {} }, json: undefined };
  }
  throw new InputError({
    ...parsed.locator()(['flags'], true),
    message:
      'there is nothing under "flags", so the file may be half written. To remove every flag, write "flags: {}".',
  });
}
