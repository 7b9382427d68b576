import { isObject } from '../json.ts';
import type { Context } from '../result.ts';

export type AttributeReader = (context: Context) => unknown;

/** Reads one key, ignoring what every object inherits, such as `toString`. */
export function keyReader(key: string): AttributeReader {
  return key in Object.prototype
    ? (context) => (Object.hasOwn(context, key) ? context[key] : undefined)
    : (context) => context[key];
}

/** Reads a path through nested objects, or `undefined` if a key is missing. */
export function pathReader(keys: readonly string[]): AttributeReader {
  const steps = keys.map(keyReader);
  return (context) => {
    let value: unknown = context;
    for (const step of steps) {
      if (!isObject(value)) return undefined;
      value = step(value);
    }
    return value;
  };
}
