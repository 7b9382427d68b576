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
  // The last letters are a cheap way to spare most calls of the built-in.
  endsWith: (text, part) =>
    part.length === 0 ||
    (text.length >= part.length &&
      text.charCodeAt(text.length - 1) === part.charCodeAt(part.length - 1) &&
      text.endsWith(part)),
} satisfies Record<string, Comparison<string>>;

/** Up to this many, comparing with each is faster than a `Set`. */
const mostScanned = 4;

/** Values to look for. They are compared as by `===`. */
export class Members {
  readonly #few: readonly unknown[];
  readonly #many: ReadonlySet<unknown> | undefined;

  constructor(values: readonly unknown[]) {
    const set = new Set(values);
    set.delete(NaN);
    this.#many = set.size > mostScanned ? set : undefined;
    this.#few = this.#many ? [] : [...set];
  }

  has(value: unknown): boolean {
    if (this.#many) return this.#many.has(value);
    for (const member of this.#few) if (member === value) return true;
    return false;
  }
}

/** Returns a test for whether `compare` holds with any of `candidates`. */
export function anyOf<Actual, Expected>(
  candidates: readonly Expected[],
  compare: (actual: Actual, expected: Expected) => boolean,
): (actual: Actual) => boolean {
  const [only] = candidates;
  if (only !== undefined && candidates.length === 1) {
    return (actual) => compare(actual, only);
  }
  return (actual) => {
    for (const expected of candidates) {
      if (compare(actual, expected)) return true;
    }
    return false;
  };
}
