import { isList, isObject } from '../json.ts';
import type { Expression, Precompiler } from './expression.ts';
import { eager, type Operator } from './scope.ts';
import { refuse, toComparable, toList, toNumber } from './values.ts';

type Test = (left: unknown, right: unknown) => boolean;

const equal: Test = (left, right) =>
  left === null ||
  right === null ||
  (typeof left === 'string' && typeof right === 'string')
    ? left === right
    : toComparable(left) === toComparable(right);

const identical: Test = (left, right) =>
  left === right && (left === null || typeof left !== 'object');

const less: Test = (left, right) =>
  typeof left === 'string' && typeof right === 'string'
    ? precedes(left, right)
    : toComparable(left) < toComparable(right);

const atMost: Test = (left, right) => less(left, right) || equal(left, right);

/** Orders by code points, as Go does; `<` orders by UTF-16 units. */
function precedes(left: string, right: string): boolean {
  let at = 0;
  while (at < left.length && left.charCodeAt(at) === right.charCodeAt(at)) at++;
  return (left.codePointAt(at) ?? -1) < (right.codePointAt(at) ?? -1);
}

type ArgumentTest = (argument: unknown) => boolean;

function noteConstants(
  operands: readonly Expression[],
  compare: ArgumentTest,
): void {
  const [varying, ...others] = operands.filter(({ constant }) => !constant);
  if (!varying?.read || others.length > 0) return;
  varying.read.comparison = {
    constants: operands.flatMap(({ constant }) =>
      constant ? [constant.value] : [],
    ),
    holdsFor: (value) =>
      compare(
        operands.map(({ constant }) => (constant ? constant.value : value)),
      ),
  };
}

function comparison(compare: ArgumentTest): Operator {
  return eager(compare, (operands) => {
    noteConstants(operands, compare);
    return undefined;
  });
}

/** With three operands, tests that the middle one lies between the others. */
function ordering(test: Test): Operator {
  return comparison((argument) => {
    const operands = toList(argument);
    const [first, second, third] = operands;
    if (operands.length < 2 || !test(first, second)) return false;
    return operands.length !== 3 || test(second, third);
  });
}

function equality(strict: boolean, wanted: boolean): Operator {
  const test = strict ? identical : equal;
  return comparison((argument) => {
    const operands = strict && !isList(argument) ? [] : toList(argument);
    return (operands.length > 1 && test(operands[0], operands[1])) === wanted;
  });
}

/** Go's `==`, which fails on two lists or two maps. */
const same: Test = (left, right) => {
  if ((isList(left) && isList(right)) || (isObject(left) && isObject(right))) {
    return refuse('something to compare', left);
  }
  return left === right;
};

const isIn: Test = (value, whole) => {
  if (typeof whole === 'string') {
    return whole.includes(
      typeof value === 'string' ? value : refuse('text', value),
    );
  }
  if (!isList(whole)) return false;
  for (const item of whole) {
    if (typeof item === 'string' && typeof value === 'string') {
      if (item === value) return true;
      continue;
    }
    const found = isList(item)
      ? isInRange(value, item)
      : same(typeof value === 'number' ? toNumber(item) : item, value);
    if (found) return true;
  }
  return false;
};

function isInRange(value: unknown, [low, high]: readonly unknown[]): boolean {
  if (high === undefined) return refuse('the end of a range', high);
  const number = toNumber(value);
  return number >= toNumber(low) && number <= toNumber(high);
}

/** A constant list becomes a set, because it can hold thousands of ids. */
const precompileIn: Precompiler = ([needle, haystack, third]) => {
  const list = haystack?.constant?.value;
  const isPlain = (item: unknown): boolean =>
    typeof item === 'string' || typeof item === 'number';
  if (!needle || third || !isList(list) || !list.every(isPlain)) {
    return undefined;
  }
  // Text matches only text, but a number also matches text that spells it.
  const members = new Set([...list, ...list.map(toNumber)]);
  members.delete(NaN);
  return (context, now) => members.has(needle.evaluate(context, now));
};

/** `otherwise` is the answer for anything but two lists. */
function containment(
  otherwise: boolean,
  test: (
    wanted: readonly unknown[],
    has: (item: unknown) => boolean,
  ) => boolean,
): Operator {
  return eager((argument) => {
    if (!isList(argument) || argument.length !== 2) return otherwise;
    const [present, wanted] = argument;
    if (!isList(present) || !isList(wanted)) return otherwise;
    return test(wanted, (item) => present.some((other) => same(other, item)));
  });
}

export const comparisonOperators = {
  '==': equality(false, true),
  '!=': equality(false, false),
  '===': equality(true, true),
  '!==': equality(true, false),
  '<': ordering(less),
  '<=': ordering(atMost),
  '>': ordering((left, right) => less(right, left)),
  '>=': ordering((left, right) => atMost(right, left)),
  in: eager((argument) => {
    const [value, whole] = toList(argument);
    return value === undefined ? refuse('a value', value) : isIn(value, whole);
  }, precompileIn),
  contains_all: containment(false, (wanted, has) => wanted.every(has)),
  contains_any: containment(false, (wanted, has) => wanted.some(has)),
  contains_none: containment(true, (wanted, has) => !wanted.some(has)),
} satisfies Record<string, Operator>;
