import type { Field } from '../../compiler/field.ts';
import type { Part } from '../../compiler/part.ts';
import { compilePattern } from '../../compiler/pattern.ts';
import {
  anyOf,
  numberComparisons,
  textComparisons,
  type Comparison,
  type Relation,
} from '../../primitives/comparison.ts';
import { parseIsoTime } from '../../primitives/iso-time.ts';
import {
  compareVersions,
  versionParser,
  type Version,
} from '../../primitives/version.ts';

type Operator = (
  values: readonly Field[],
  part: Part,
) => (value: unknown) => boolean;

/** Nothing is coerced: a value of another type, on either side, never matches. */
function typed<Value>(
  convert: (value: unknown) => Value | undefined,
  compare: Comparison<Value>,
): Operator {
  return (values) => {
    const expected = values
      .map(({ value }) => convert(value))
      .filter((value) => value !== undefined);
    const matches = anyOf(expected, compare);
    return (value) => {
      const actual = convert(value);
      return actual !== undefined && matches(actual);
    };
  };
}

function toText(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

function toNumber(value: unknown): number | undefined {
  return typeof value === 'number' ? value : undefined;
}

const rfc3339 = /^[\d-]{10}T\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)$/i;

function toTime(value: unknown): number | undefined {
  if (typeof value === 'number') return Math.trunc(value);
  return typeof value === 'string' && rfc3339.test(value)
    ? parseIsoTime(value)
    : undefined;
}

const parseVersion = versionParser({ missingParts: true });

function version(relation: Relation): Operator {
  const holds = numberComparisons[relation];
  return typed<Version>(
    (value) => (typeof value === 'string' ? parseVersion(value) : undefined),
    (actual, expected) => holds(compareVersions(actual, expected), 0),
  );
}

const oneOf: Operator = (values) => {
  const listed = new Set<unknown>(
    values
      .map(({ value }) => value)
      .filter((value) => typeof value !== 'object'),
  );
  return (value) => listed.has(value);
};

const pattern: Operator = (values, part) => {
  const patterns = values
    .filter(({ value }) => typeof value === 'string')
    .flatMap((field) => part.attempt(() => compilePattern(field)) ?? []);
  const matches = anyOf(patterns, (text: string, test) => test(text));
  return (value) => typeof value === 'string' && matches(value);
};

export const operators: ReadonlyMap<unknown, Operator> = new Map(
  Object.entries({
    in: oneOf,
    matches: pattern,
    contains: typed(toText, textComparisons.contains),
    startsWith: typed(toText, textComparisons.startsWith),
    endsWith: typed(toText, textComparisons.endsWith),
    lessThan: typed(toNumber, numberComparisons.lt),
    lessThanOrEqual: typed(toNumber, numberComparisons.lte),
    greaterThan: typed(toNumber, numberComparisons.gt),
    greaterThanOrEqual: typed(toNumber, numberComparisons.gte),
    before: typed(toTime, numberComparisons.lt),
    after: typed(toTime, numberComparisons.gt),
    semVerEqual: version('eq'),
    semVerLessThan: version('lt'),
    semVerGreaterThan: version('gt'),
  }),
);
