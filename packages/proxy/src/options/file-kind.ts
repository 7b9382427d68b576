// Recognises a flag file that was given as options.
import { compile, DocumentError, isObject } from '@flagrelay/core';
import { InputError } from '../documents/input-error.ts';
import type { Parsed } from '../documents/parse.ts';

/** Whether a document has environments with sources, or SDKs with keys. */
function isOptionsFile(value: unknown): boolean {
  const hasMember = (map: unknown, key: string): boolean =>
    isObject(map) && Object.values(map).some((it) => isObject(it) && key in it);
  return (
    isObject(value) &&
    (hasMember(value.environments, 'source') || hasMember(value.sdks, 'key'))
  );
}

/** Throws `InputError` if what was given as options holds flags. */
export function rejectFlagFile({ value, locator }: Parsed): void {
  if (!isFlagFile(value)) return;
  throw new InputError({
    file: locator()([]).file,
    message:
      'this is a flag file, not an options file. Give it without -c, as in "flagrelay serve FILE" or "flagrelay validate FILE".',
  });
}

function isFlagFile(value: unknown): boolean {
  if (!isObject(value) || isOptionsFile(value)) return false;
  if ('flags' in value) return true;
  try {
    return compile(value).keys.length > 0;
  } catch (error) {
    if (error instanceof DocumentError) return false;
    throw error;
  }
}
