import {
  numberComparisons,
  textComparisons,
  type Comparison,
} from '../../primitives/comparison.ts';
import { compareVersions, versionParser } from '../../primitives/version.ts';
import type { Operand } from './operand.ts';
import { compareText, lowerCase } from './text.ts';

/** `isNested` tells that the value is from an object inside the context. */
export type Test = (actual: unknown, isNested: boolean) => boolean;

type Compiler = (operator: string, operand: Operand) => Test | undefined;

const signs = new Map(
  Object.entries({
    '==': 'eq',
    '!=': 'ne',
    '<': 'lt',
    '<=': 'le',
    '>': 'gt',
    '>=': 'ge',
  }),
);

const { lte: le, gte: ge, ...others } = numberComparisons;
const relations = new Map<string, Comparison<number>>(
  Object.entries({ ...others, le, ge }),
);

const textTests = new Map<string, Comparison<string>>([
  ['eq', (text, other) => text === other],
  ['ne', (text, other) => text !== other],
  ['co', textComparisons.contains],
  ['sw', textComparisons.startsWith],
  ['ew', textComparisons.endsWith],
]);

const parseVersion = versionParser();

/** The test for a value that the operator accepts and nothing can match. */
export const matchesNothing: Test = () => false;

/** Returns `undefined` for an operator that values of this kind do not have. */
export function compileTest(
  operator: string,
  operand: Operand,
): Test | undefined {
  const name = signs.get(operator) ?? operator.toLowerCase();
  const test = compilers[operand.kind](name, operand);
  return test && operand.isList !== (name === 'in') ? matchesNothing : test;
}

const compileNull: Compiler = (operator) => {
  if (operator !== 'eq' && operator !== 'ne') return undefined;
  const wanted = operator === 'eq';
  return (actual) => (actual === undefined || actual === null) === wanted;
};

const compileBoolean: Compiler = (operator, { items }) => {
  if (operator !== 'eq' && operator !== 'ne') return undefined;
  const wanted = (items[0] === 'true') === (operator === 'eq');
  return (actual) => actual === wanted;
};

const compileNumber: Compiler = (operator, { kind, items }) => {
  const isWhole = kind === 'integer';
  if (operator === 'in') {
    const listed = new Set<unknown>(items.map(Number));
    // The vendor makes integers of the context's own numbers only.
    return (actual, isNested) => !(isWhole && isNested) && listed.has(actual);
  }
  const holds = relations.get(operator);
  const expected = Number(items[0]);
  return (
    holds &&
    ((actual) =>
      typeof actual === 'number' &&
      holds(isWhole ? Math.trunc(actual) : actual, expected))
  );
};

const compileVersion: Compiler = (operator, { items: [text = ''] }) => {
  const holds = relations.get(operator);
  if (!holds) return undefined;
  const expected = parseVersion(text);
  if (!expected) return matchesNothing;
  return (actual) => {
    const version = typeof actual === 'string' && parseVersion(actual);
    return version ? holds(compareVersions(version, expected), 0) : false;
  };
};

const compileText: Compiler = (operator, { items }) => {
  if (operator === 'in') {
    const listed = new Set<unknown>(items);
    return (actual) => listed.has(toText(actual));
  }
  const expected = lowerCase(items[0] ?? '');
  const relation = relations.get(operator);
  const holds: Comparison<string> | undefined =
    textTests.get(operator) ??
    (relation && ((text, other) => relation(compareText(text, other), 0)));
  return (
    holds &&
    ((actual) => {
      const text = toText(actual);
      return text !== undefined && holds(lowerCase(text), expected);
    })
  );
};

/** A date reaches the vendor's engine as the text that JSON makes of it. */
function toText(value: unknown): string | undefined {
  if (typeof value === 'string') return value;
  return value instanceof Date ? value.toJSON() : undefined;
}

const compilers = {
  null: compileNull,
  boolean: compileBoolean,
  integer: compileNumber,
  decimal: compileNumber,
  version: compileVersion,
  text: compileText,
};
