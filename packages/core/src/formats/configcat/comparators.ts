import type { Field } from '../../compiler/field.ts';
import { compileDigestSet } from '../../hashes/digest-set.ts';
import type { Hasher } from '../../hashes/hasher.ts';
import type { AttributeReader } from '../../primitives/attribute.ts';
import {
  anyOf,
  numberComparisons,
  textComparisons,
  type Comparison,
  type Relation,
} from '../../primitives/comparison.ts';
import { compareVersions, type Version } from '../../primitives/version.ts';
import type { Context } from '../../result.ts';
import {
  toNumber,
  toText,
  toTextList,
  toUnixSeconds,
  toVersion,
} from './user.ts';

/** Whether the user passes, or `undefined` if that cannot be evaluated. */
export type Test = (context: Context) => boolean | undefined;

export interface Operands {
  readonly condition: Field;
  readonly read: AttributeReader;
  readonly hasher: Hasher;
  /** What follows a value before it is hashed; `undefined` if there is none. */
  readonly salt: () => string | undefined;
  /** Reports a comparison value that keeps the condition from ever holding. */
  readonly warn: (value: Field) => void;
}

type Comparator = (operands: Operands) => Test;

/** Prepares a match, or returns `undefined` for one that is always false. */
type Matcher<Value> = (
  operands: Operands,
) => ((value: Value) => boolean) | undefined;

function on<Value>(
  convert: (attribute: unknown) => Value | undefined,
  matcher: Matcher<Value>,
  expected = true,
): Comparator {
  return (operands) => {
    const matches = matcher(operands);
    const { read } = operands;
    return (context) => {
      const value = convert(read(context));
      if (value === undefined) return undefined;
      return matches?.(value) === expected;
    };
  };
}

/** A comparator and its negation, which ConfigCat numbers consecutively. */
function bothWays<Value>(
  convert: (attribute: unknown) => Value | undefined,
  matcher: Matcher<Value>,
): Comparator[] {
  return [on(convert, matcher), on(convert, matcher, false)];
}

type Values = (condition: Field) => Field[];

const single: Values = (condition) => [condition.get('s')];

const listed: Values = (condition) => {
  const list = condition.get('l');
  return list.present ? list.items() : list.expected('a list');
};

const texts = (fields: Field[]): string[] => fields.map((item) => item.text());

function oneOf(values: Values): Matcher<string> {
  return ({ condition }) => {
    const members = new Set(texts(values(condition)));
    return (text) => members.has(text);
  };
}

function substring(compare: Comparison<string>): Matcher<string> {
  return ({ condition }) => anyOf(texts(listed(condition)), compare);
}

function requireSalt({ salt, condition }: Operands): string {
  return (
    salt() ?? condition.fail('compares hashes, but the config has no salt.')
  );
}

function hashedOneOf(values: Values): Matcher<string> {
  return (operands) => {
    const { condition, hasher } = operands;
    const isListed = compileDigestSet(texts(values(condition)));
    const salt = requireSalt(operands);
    return (text) => isListed(hasher.start().text(text).text(salt).sha256());
  };
}

/** Each value is `<length in bytes>_<hash of that many bytes>`. */
function hashedSlice(side: 'start' | 'end'): Matcher<string> {
  return (operands) => {
    const { condition, hasher } = operands;
    const salt = requireSalt(operands);
    const byLength = new Map<number, string[]>();
    for (const item of listed(condition)) {
      const [, digits, digest = ''] =
        /^\s*\+?(\d+)\s*_(.+)$/.exec(item.text()) ??
        item.expected('a length and a hash, joined by "_"');
      const digests = byLength.get(Number(digits)) ?? [];
      byLength.set(Number(digits), digests);
      digests.push(digest);
    }
    const slices = [...byLength].map(([length, digests]) => ({
      length,
      isListed: compileDigestSet(digests),
    }));
    return anyOf(slices, (text: string, { length, isListed }) => {
      const spare = hasher.start().text(text).length - length;
      if (spare < 0) return false;
      hasher.keep(side === 'start' ? 0 : spare, length);
      return isListed(hasher.text(salt).sha256());
    });
  };
}

function anyElement(matcher: Matcher<string>): Matcher<readonly string[]> {
  return (operands) => {
    const matches = matcher(operands);
    return matches && ((list) => list.some(matches));
  };
}

function version(relation: Relation, values: Values): Matcher<Version> {
  const holds = numberComparisons[relation];
  return ({ condition, warn }) => {
    const versions: Version[] = [];
    for (const field of values(condition)) {
      const parsed = toVersion(field.text());
      if (parsed) {
        versions.push(parsed);
      } else if (field.text().trim() !== '') {
        warn(field);
        return undefined;
      }
    }
    return anyOf(versions, (actual: Version, expected) =>
      holds(compareVersions(actual, expected), 0),
    );
  };
}

function number(relation: Relation): Matcher<number> {
  const holds = numberComparisons[relation];
  return ({ condition }) => {
    const expected = condition.get('d').number();
    return (actual) => holds(actual, expected);
  };
}

/** Indexed by ConfigCat's comparator number. */
export const comparators: readonly Comparator[] = [
  /* 0 */ ...bothWays(toText, oneOf(listed)),
  /* 2 */ ...bothWays(toText, substring(textComparisons.contains)),
  /* 4 */ ...bothWays(toVersion, version('eq', listed)),
  /* 6 */ on(toVersion, version('lt', single)),
  /* 7 */ on(toVersion, version('lte', single)),
  /* 8 */ on(toVersion, version('gt', single)),
  /* 9 */ on(toVersion, version('gte', single)),
  /* 10 */ ...bothWays(toNumber, number('eq')),
  /* 12 */ on(toNumber, number('lt')),
  /* 13 */ on(toNumber, number('lte')),
  /* 14 */ on(toNumber, number('gt')),
  /* 15 */ on(toNumber, number('gte')),
  /* 16 */ ...bothWays(toText, hashedOneOf(listed)),
  /* 18 */ on(toUnixSeconds, number('lt')),
  /* 19 */ on(toUnixSeconds, number('gt')),
  /* 20 */ ...bothWays(toText, hashedOneOf(single)),
  /* 22 */ ...bothWays(toText, hashedSlice('start')),
  /* 24 */ ...bothWays(toText, hashedSlice('end')),
  /* 26 */ ...bothWays(toTextList, anyElement(hashedOneOf(listed))),
  /* 28 */ ...bothWays(toText, oneOf(single)),
  /* 30 */ ...bothWays(toText, substring(textComparisons.startsWith)),
  /* 32 */ ...bothWays(toText, substring(textComparisons.endsWith)),
  /* 34 */ ...bothWays(toTextList, anyElement(oneOf(listed))),
];
