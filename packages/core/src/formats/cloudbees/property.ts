import type { Field } from '../../compiler/field.ts';
import { compilePattern } from '../../compiler/pattern.ts';
import { CompileError, quote } from '../../compiler/problem.ts';
import { isScalar, readName, toNumber } from '../../compiler/scalars.ts';
import { isList } from '../../json.ts';
import { keyReader, type AttributeReader } from '../../primitives/attribute.ts';
import {
  numberComparisons,
  type Comparison,
} from '../../primitives/comparison.ts';
import { all, any } from '../../primitives/logic.ts';
import { refuseLongNumber } from '../../primitives/long-number.ts';
import type { Predicate } from '../../result.ts';
import { compareReleases, toRelease } from './release.ts';
import { choose, listed, warn, type Scope } from './scope.ts';

/** The SDKs' built-in properties, and the attributes that stand in for them. */
export const builtIns = new Map([
  ['rox.platform', 'platform'],
  ['rox.app_release', 'appVersion'],
  ['rox.distinct_id', 'targetingKey'],
]);

export function propertyReader(name: string): AttributeReader {
  const read = keyReader(name);
  const standIn = builtIns.get(name);
  return standIn === undefined
    ? read
    : (context) => read(context) ?? context[standIn];
}

type Test = (value: unknown) => boolean;
type Operator = (operand: Field, scope: Scope) => Test;

function numeric(compare: Comparison<number>): Operator {
  return (operand) => {
    const expected = toNumber(operand.value) ?? operand.expected('a number');
    return (value) => {
      const actual = toNumber(value);
      return actual !== undefined && compare(actual, expected);
    };
  };
}

function toId(value: string | number | boolean): string {
  refuseLongNumber(value);
  return String(value);
}

/** A number equals any way of writing it. Other operands are compared as text. */
function equality(wanted: boolean): Operator {
  return (operand) => {
    const text = readName(operand);
    const { value: number } = operand;
    return (value) =>
      isScalar(value) &&
      (typeof number === 'number'
        ? toNumber(value) === number
        : toId(value) === text) === wanted;
  };
}

function versions(compare: Comparison<number>): Operator {
  return (operand, scope) => {
    const expected = toRelease(operand.value);
    if (!expected) {
      const message = `compares with ${quote(operand.value)}, which is no version, so nobody matches.`;
      warn(scope, operand, message);
      return () => false;
    }
    return (value) => {
      const actual = toRelease(value);
      return !!actual && compare(compareReleases(actual, expected), 0);
    };
  };
}

const inArray: Operator = (operand) => {
  const members = new Set(listed(operand).map(readName));
  const has: Test = (value) => isScalar(value) && members.has(toId(value));
  return (value) => (isList(value) ? value.some(has) : has(value));
};

const regex: Operator = (operand, scope) => {
  const patterns = operand.oneOrMore().flatMap((field) => {
    const source = readName(field);
    try {
      return [compilePattern(field, source)];
    } catch (error) {
      if (!(error instanceof CompileError)) throw error;
      warn(scope, field, `${error.message} It never matches.`);
      return [];
    }
  });
  return (value) =>
    isScalar(value) && patterns.some((matches) => matches(String(value)));
};

const { eq, ne, gt, gte, lt, lte } = numberComparisons;

const versionOperators = {
  'semver-eq': versions(eq),
  'semver-ne': versions(ne),
  'semver-gt': versions(gt),
  'semver-gte': versions(gte),
  'semver-lt': versions(lt),
  'semver-lte': versions(lte),
};

const operators: Record<string, Operator> = {
  'is-undefined': () => (value) => value === undefined || value === null,
  'is-true': () => (value) => value === true || value === 'true',
  'is-false': () => (value) => value === false || value === 'false',
  'in-array': inArray,
  eq: equality(true),
  ne: equality(false),
  gt: numeric(gt),
  gte: numeric(gte),
  lt: numeric(lt),
  lte: numeric(lte),
  regex,
  ...versionOperators,
};

export const gates = { and: all, or: any };

/** Compiles an `operator` and `operand` on the property that `name` holds. */
export function compileProperty(
  field: Field,
  name: Field,
  scope: Scope,
): Predicate {
  const read = propertyReader(readName(name));
  const operator = choose(operators, field.get('operator'));
  const test = operator(field.get('operand'), scope);
  return (context) => test(read(context));
}

/** Compiles a list of conditions on properties, joined by `operator`. */
export function compileProperties(
  conditions: Field,
  operator: Field,
  scope: Scope,
): Predicate {
  const join = choose(gates, operator, 'and');
  return join(
    conditions
      .items()
      .map((field) => compileProperty(field, field.get('property'), scope)),
  );
}

export function compileVersion(field: Field, scope: Scope): Predicate {
  const read = propertyReader('rox.app_release');
  const operator = choose(versionOperators, field.get('operator'));
  const test = operator(field.get('semver'), scope);
  return (context) => test(read(context));
}
