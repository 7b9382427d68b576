export type Comparison<Value> = (actual: Value, expected: Value) => boolean;

export const numberComparisons = {
  eq: (actual, expected) => actual === expected,
  ne: (actual, expected) => actual !== expected,
  lt: (actual, expected) => actual < expected,
  lte: (actual, expected) => actual <= expected,
  gt: (actual, expected) => actual > expected,
  gte: (actual, expected) => actual >= expected,
} satisfies Record<string, Comparison<number>>;

export type Relation = keyof typeof numberComparisons;

export const textComparisons = {
  contains: (text, part) => text.includes(part),
  startsWith: (text, part) => text.startsWith(part),
  endsWith: (text, part) => text.endsWith(part),
} satisfies Record<string, Comparison<string>>;

/** Returns a test for whether `compare` holds with any of `candidates`. */
export function anyOf<Actual, Expected>(
  candidates: readonly Expected[],
  compare: (actual: Actual, expected: Expected) => boolean,
): (actual: Actual) => boolean {
  return (actual) => candidates.some((expected) => compare(actual, expected));
}
