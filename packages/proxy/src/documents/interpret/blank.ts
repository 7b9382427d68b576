import type { FlagSet } from '@flagrelay/core';
import { InputError } from '../input-error.ts';
import type { Parsed } from '../parse.ts';

/** Throws `InputError` if flags would go because a file is empty, as it is while being written. */
export function refuseBlank(
  { blank }: Parsed,
  previous: FlagSet,
  next: FlagSet,
): void {
  if (!blank) return;
  const kept = new Set(next.keys);
  if (previous.keys.every((key) => kept.has(key))) return;
  const empty = next.format === 'goff' ? '{}' : 'flags: {}';
  throw new InputError({
    ...blank,
    message: `this file is empty and may be half written, so no flag is removed. If it is meant to have no flags, write "${empty}" in it.`,
  });
}
