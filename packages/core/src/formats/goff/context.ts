import { isObject } from '../../json.ts';
import { keyReader, type AttributeReader } from '../../primitives/attribute.ts';
import { parseIsoTime } from '../../primitives/iso-time.ts';
import type { Context } from '../../result.ts';

/** The only form of time that the vendor reads from JSON. */
export const rfc3339 =
  /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)$/;

/** The targeting key, or empty text. */
export function readTargetingKey({ targetingKey }: Context): string {
  return typeof targetingKey === 'string' ? targetingKey : '';
}

/** Queries always find these, whatever the context has under their names. */
export const builtIns: ReadonlyMap<string, AttributeReader> = new Map<
  string,
  AttributeReader
>([
  ['key', readTargetingKey],
  ['targetingKey', readTargetingKey],
  ['anonymous', ({ anonymous }) => anonymous === true],
]);

/** Reads one of the context's own attributes as a query sees it. */
export function attributeReader(name: string): AttributeReader {
  return builtIns.get(name) ?? keyReader(name);
}

/** A context may set the clock, with `gofeatureflag.currentDateTime`. */
export function resolveTime({ gofeatureflag }: Context, now: number): number {
  const time = isObject(gofeatureflag) && gofeatureflag.currentDateTime;
  if (time instanceof Date) return time.getTime();
  const isTime = typeof time === 'string' && rfc3339.test(time);
  return (isTime ? parseIsoTime(time) : undefined) ?? now;
}
