import { isObject, type FormatName } from '@flagrelay/core';
import type { Parsed } from '../../documents/parse.ts';

/**
 * ConfigCat Proxy takes an offline file of `{}` as no flags. The engine refuses
 * that, so the first reading of a file gives it the member that it lacks.
 */
export function completeEmptyConfig(
  parsed: Parsed,
  format: FormatName | undefined,
): Parsed {
  const { value, locator } = parsed;
  const isEmpty =
    format === 'configcat' &&
    isObject(value) &&
    Object.values(value).every((member) => member === null);
  return isEmpty ? { value: { f: {} }, locator } : parsed;
}
