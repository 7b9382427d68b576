/** Anything that `JSON.parse` can return. */
export type JsonValue =
  null | boolean | number | string | readonly JsonValue[] | JsonObject;

/** A JSON object. */
export interface JsonObject {
  readonly [key: string]: JsonValue;
}

/** Whether `value` is an object with keys, as opposed to a list or `null`. */
export function isObject(value: JsonValue | undefined): value is JsonObject;
export function isObject(value: unknown): value is Record<string, unknown>;
export function isObject(value: unknown): boolean {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isList(value: JsonValue | undefined): value is JsonValue[];
export function isList(value: unknown): value is readonly unknown[];
export function isList(value: unknown): boolean {
  return Array.isArray(value);
}

/** A copy that nobody can change, sharing nothing with `value`. */
export function frozenCopy<Value extends JsonValue>(value: Value): Value;
export function frozenCopy(value: JsonValue): JsonValue {
  if (isList(value)) return Object.freeze(value.map(frozenCopy));
  if (!isObject(value)) return value;
  const entries = Object.entries(value).map(
    ([key, item]) => [key, frozenCopy(item)] as const,
  );
  return Object.freeze(Object.fromEntries(entries));
}

/** Deep equality that ignores the order of keys. */
export function isSameJson(
  left: JsonValue | undefined,
  right: JsonValue | undefined,
): boolean {
  if (Object.is(left, right)) return true;
  if (isList(left) && isList(right)) {
    return (
      left.length === right.length &&
      left.every((item, index) => isSameJson(item, right[index]))
    );
  }
  if (!isObject(left) || !isObject(right)) return false;
  const keys = Object.keys(left);
  return (
    keys.length === Object.keys(right).length &&
    keys.every(
      (key) => Object.hasOwn(right, key) && isSameJson(left[key], right[key]),
    )
  );
}
