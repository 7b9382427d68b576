/**
 * Computes a value once for each object, and lets it go with that object.
 * A promise that rejects is forgotten, since its cause may pass.
 */
export function memoize<Key extends object, Value>(
  compute: (key: Key) => Value,
): (key: Key) => Value {
  const values = new WeakMap<Key, Value>();
  return (key) => {
    let value = values.get(key);
    if (value === undefined) {
      values.set(key, (value = compute(key)));
      if (value instanceof Promise) value.catch(() => values.delete(key));
    }
    return value;
  };
}
