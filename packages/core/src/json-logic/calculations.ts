import { isList, isObject } from '../json.ts';
import { eager, type Operator } from './scope.ts';
import { LogicError, toList, toNumber, toText, trimSpace } from './values.ts';

/** Rules that feed a value to itself could otherwise fill the memory. */
const maxValueLength = 1 << 22;

function checkLength(length: number): void {
  if (length > maxValueLength)
    throw new LogicError('it builds too long a value');
}

/** Combines the operands from the left. `empty` is the answer for none. */
function fold(
  empty: number | null,
  combine: (left: number, right: number) => number,
): (argument: unknown) => number | null {
  return (argument) =>
    isList(argument) && argument.length > 0
      ? argument.map(toNumber).reduce((left, right) => combine(left, right))
      : empty;
}

/** The older library fails where such an operator is given no list. */
function onList(apply: (argument: unknown) => unknown): Operator {
  const lenient = eager(apply);
  const strict = eager((argument) => apply(toList(argument)));
  return (field, scope) =>
    (scope.dialect.legacy ? strict : lenient)(field, scope);
}

const add = fold(0, (left, right) => left + right);
const subtract = fold(0, (left, right) => left - right);

const abs: Operator = (field, scope) =>
  eager((argument) => {
    const none = scope.dialect.legacy ? null : 0;
    const [value = none] = isList(argument) ? argument : [argument];
    return Math.abs(toNumber(value));
  })(field, scope);

function substring(argument: unknown): string {
  const operands = toList(argument);
  const characters = Array.from(toText(operands[0]));
  const { length } = characters;
  const offset = Math.trunc(toNumber(operands[1]));
  const start = offset < 0 ? length + offset : offset;
  if (!(start >= 0 && start <= length)) return characters.join('');
  const count =
    operands.length === 3 ? Math.trunc(toNumber(operands[2])) : length;
  const end = count < 0 ? length + count : start + count;
  if (end >= start) return characters.slice(start, end).join('');
  throw new LogicError('it takes a "substr" that ends before it starts');
}

function concatenate(argument: unknown): string {
  if (typeof argument === 'string') return argument;
  const parts = toList(argument).map(toText);
  checkLength(parts.reduce((sum, part) => sum + part.length, 0));
  return parts.length > 1 ? trimSpace(parts.join('')) : (parts[0] ?? '');
}

function merge(argument: unknown): unknown[] {
  if (typeof argument !== 'object') return [argument];
  const parts = toList(argument);
  const sizes = parts.map((part) => (isList(part) ? part.length : 1));
  checkLength(sizes.reduce((sum, size) => sum + size, 0));
  return parts.flat();
}

function set(argument: unknown): unknown {
  if (!isList(argument)) return null;
  const [map = null, key, value] = argument;
  return isObject(map) && typeof key === 'string' && value !== undefined
    ? { ...map, [key]: value }
    : map;
}

export const calculationOperators = {
  '+': eager((argument) =>
    isList(argument) ? add([0, ...argument]) : toNumber(argument),
  ),
  '-': onList((argument) =>
    isList(argument) && argument.length === 1
      ? -toNumber(argument[0])
      : subtract(argument),
  ),
  '*': onList(fold(1, (left, right) => left * right)),
  '/': onList(fold(0, (left, right) => left / right)),
  '%': eager((argument) => {
    const [left, right] = toList(argument);
    return toNumber(left) % toNumber(right);
  }),
  abs,
  max: onList(fold(null, (left, right) => (right > left ? right : left))),
  min: onList(fold(null, (left, right) => (right < left ? right : left))),
  cat: eager(concatenate),
  substr: eager(substring),
  merge: eager(merge),
  set: onList(set),
} satisfies Record<string, Operator>;
