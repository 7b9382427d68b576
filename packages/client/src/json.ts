/** Whether `value` is an object with keys, as opposed to a list or `null`. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The JSON object in `text`. Anything else gives an empty one. */
export function parseRecord(
  text: string | null | undefined,
): Record<string, unknown> {
  try {
    const value: unknown = JSON.parse(text ?? '');
    return isRecord(value) ? value : {};
  } catch {
    return {};
  }
}

/** JSON that is alike for equal values, whatever the order of their keys. */
export function canonicalJson(value: unknown): string {
  return JSON.stringify(value, (_, item: unknown) =>
    isRecord(item)
      ? Object.fromEntries(
          Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1)),
        )
      : item,
  );
}

/** Freezes a JSON value throughout, so that callers can share it. */
export function deepFreeze<Value>(value: Value): Value {
  if (typeof value === 'object' && value) Object.values(value).map(deepFreeze);
  return Object.freeze(value);
}
