import type { Result } from '@flagrelay/core';

/** A result in OFREP's shape. It leaves out `rule`: rules stay private. */
export function toOfrep(key: string, result: Result): object {
  const { value, reason, variant, metadata, errorCode, errorMessage } = result;
  return errorCode
    ? { key, errorCode, errorDetails: errorMessage, metadata }
    : { key, value, reason, variant, metadata };
}
