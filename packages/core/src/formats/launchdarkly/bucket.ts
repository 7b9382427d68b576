import type { Field } from '../../compiler/field.ts';
import type { Hasher } from '../../hashes/hasher.ts';
import type { Context } from '../../result.ts';
import { attributeReader, kindSelector, readKind } from './context.ts';

export interface Bucketing {
  /** The text that is hashed before the context's value. */
  readonly prefix: string;
  readonly kind: Field;
  /** Absent or empty for the key. */
  readonly by: Field | undefined;
  readonly hasher: Hasher;
}

/** A weight in thousandths of a percent, as a share in 32-bit floating point. */
export function readShare(weight: Field): number {
  return Math.fround((weight.optional?.number() ?? 0) / 100_000);
}

/**
 * Places a context between 0 and 1, or returns `undefined` if it lacks the kind.
 * The arithmetic has 32 bits, as in LaunchDarkly's relay.
 */
export function compileBucket({
  prefix,
  kind,
  by,
  hasher,
}: Bucketing): (context: Context) => number | undefined {
  const select = kindSelector(readKind(kind));
  const read = by?.value
    ? attributeReader(by, kind)
    : attributeReader(kind, kind, 'key');
  return (context) => {
    const part = select(context);
    if (!part) return undefined;
    const value = read(part);
    if (typeof value !== 'string' && !Number.isInteger(value)) return 0;
    const digest = hasher.start().text(prefix).text(String(value)).sha1();
    const sixtyBits =
      ((digest[0] ?? 0) >>> 0) * 2 ** 28 + ((digest[1] ?? 0) >>> 4);
    return Math.fround(sixtyBits) / 2 ** 60;
  };
}

/** How the hashes of a flag or segment start, unless it has a seed. */
export function saltedPrefix(key: string, definition: Field): string {
  return `${key}.${definition.get('salt').optional?.text() ?? ''}.`;
}
