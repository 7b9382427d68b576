import type { Field } from '../../compiler/field.ts';
import { compilePattern } from '../../compiler/pattern.ts';
import {
  isScalar,
  readName,
  readQuoted,
  readScalar,
  readTime,
  toNumber,
  toTime,
} from '../../compiler/scalars.ts';
import { compileDigestSet, isHexDigest } from '../../hashes/digest-set.ts';
import type { Hasher } from '../../hashes/hasher.ts';
import {
  anyOf,
  numberComparisons,
  textComparisons,
  type Comparison,
  type Relation,
} from '../../primitives/comparison.ts';
import { parseDecimal } from '../../primitives/decimal.ts';
import { refuseLongNumber } from '../../primitives/long-number.ts';
import {
  compareVersions,
  versionParser,
  type Version,
} from '../../primitives/version.ts';

/** Whether one value matches, or `undefined` if it cannot be compared. */
export type Test = (value: unknown) => boolean | undefined;

interface Operands {
  readonly values: readonly Field[];
  readonly ignoreCase: boolean;
  readonly salt: string;
  readonly hasher: Hasher;
}

export interface Operator {
  readonly compile: (operands: Operands) => Test;
  /** Holds when nothing matches. */
  readonly negative?: boolean;
  /** Fields that the condition may have besides attribute, op and value. */
  readonly takes?: readonly string[];
  /** Returns the moment at which a comparison of `$now` with `value` changes. */
  readonly changesAt?: (value: Field) => number;
}

const equality: Operator = {
  takes: ['ignore_case'],
  compile({ values, ignoreCase }) {
    const listed = values.map(readScalar);
    const fold = (text: string): string =>
      ignoreCase ? text.toLowerCase() : text;
    const texts = new Set(listed.map((value) => fold(String(value))));
    const numbers = new Set(listed.map(toNumber));
    numbers.delete(undefined);
    // "30.0" equals the number 30, but "007" does not equal the text "7".
    const trueNumbers = new Set<unknown>(
      listed.filter((value) => typeof value === 'number'),
    );
    return (value) => {
      if (typeof value === 'string') {
        return (
          texts.has(fold(value)) ||
          (trueNumbers.size > 0 && trueNumbers.has(parseDecimal(value)))
        );
      }
      if (!isScalar(value)) return undefined;
      if (typeof value !== 'number') return texts.has(String(value));
      if (!numbers.has(value)) return false;
      refuseLongNumber(value);
      return true;
    };
  },
};

function text(compare: Comparison<string>): Operator {
  return {
    takes: ['ignore_case'],
    compile({ values, ignoreCase }) {
      const parts = values.map(readPart);
      const matches = anyOf(
        ignoreCase ? parts.map((part) => part.toLowerCase()) : parts,
        compare,
      );
      return (value) =>
        typeof value === 'string'
          ? matches(ignoreCase ? value.toLowerCase() : value)
          : undefined;
    },
  };
}

function readPart(field: Field): string {
  return Number.isInteger(field.value) ? readName(field) : readQuoted(field);
}

const pattern: Operator = {
  compile({ values }) {
    const matches = anyOf(
      values.map((field) => compilePattern(field)),
      (value: string, test) => test(value),
    );
    return (value) => (typeof value === 'string' ? matches(value) : undefined);
  },
};

/** An operator on anything that converts to a number. */
function ordered(
  relation: Relation,
  convert: (value: unknown) => number | undefined,
  read: (field: Field) => number,
): Operator {
  const changesAfter = relation === 'gt' || relation === 'lte';
  return {
    changesAt: (field) => readTime(field) + (changesAfter ? 1 : 0),
    compile({ values }) {
      const matches = anyOf(values.map(read), numberComparisons[relation]);
      return (value) => {
        const actual = convert(value);
        return actual === undefined ? undefined : matches(actual);
      };
    },
  };
}

function number(relation: Relation): Operator {
  return ordered(
    relation,
    toNumber,
    (field) => toNumber(field.value) ?? field.number(),
  );
}

const parseVersion = versionParser({
  leadingV: true,
  missingParts: true,
  leadingZeros: true,
});

function version(relation: Relation): Operator {
  const holds = numberComparisons[relation];
  return {
    compile({ values }) {
      const matches = anyOf(values.map(readVersion), (actual: Version, other) =>
        holds(compareVersions(actual, other), 0),
      );
      return (value) => {
        if (typeof value !== 'string' && !Number.isInteger(value))
          return undefined;
        const actual = parseVersion(String(value));
        return actual && matches(actual);
      };
    },
  };
}

function readVersion(field: Field): Version {
  if (typeof field.value === 'number') {
    field.fail(
      `has the version ${String(field.value)} written as a number; quote it, because YAML reads 1.10 as 1.1.`,
    );
  }
  return (
    parseVersion(field.text()) ?? field.expected('a version such as "1.4.0"')
  );
}

const hashed: Operator = {
  takes: ['salt'],
  compile({ values, salt, hasher }) {
    const isListed = compileDigestSet(values.map(readDigest));
    return (value) => {
      if (!isScalar(value)) return undefined;
      refuseLongNumber(value);
      return isListed(hasher.start().text(salt).text(String(value)).sha256());
    };
  },
};

function readDigest(field: Field): string {
  const digest = readQuoted(field).toLowerCase();
  return isHexDigest(digest)
    ? digest
    : field.expected('a SHA-256 digest of 64 hexadecimal digits');
}

function negative(operator: Operator): Operator {
  return { ...operator, negative: true };
}

/** Every operator that takes a value. */
export const operators: ReadonlyMap<string, Operator> = new Map(
  Object.entries({
    eq: equality,
    ne: negative(equality),
    in: equality,
    not_in: negative(equality),
    contains: text(textComparisons.contains),
    not_contains: negative(text(textComparisons.contains)),
    starts_with: text(textComparisons.startsWith),
    not_starts_with: negative(text(textComparisons.startsWith)),
    ends_with: text(textComparisons.endsWith),
    not_ends_with: negative(text(textComparisons.endsWith)),
    matches: pattern,
    gt: number('gt'),
    gte: number('gte'),
    lt: number('lt'),
    lte: number('lte'),
    semver_eq: version('eq'),
    semver_ne: negative(version('eq')),
    semver_gt: version('gt'),
    semver_gte: version('gte'),
    semver_lt: version('lt'),
    semver_lte: version('lte'),
    before: ordered('lt', toTime, readTime),
    after: ordered('gt', toTime, readTime),
    sha256_in: hashed,
  }),
);
