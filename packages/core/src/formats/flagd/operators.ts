import type { Field } from '../../compiler/field.ts';
import { quote } from '../../compiler/problem.ts';
import { eager, type Operator } from '../../json-logic/scope.ts';
import { isList } from '../../json.ts';
import {
  numberComparisons,
  textComparisons,
  type Comparison,
} from '../../primitives/comparison.ts';
import {
  compareVersions,
  versionParser,
  type Version,
} from '../../primitives/version.ts';

/** Reports something that flagd accepts, but that cannot work. */
export type Warn = (field: Field, message: string) => void;

/** Returns nothing, which is false, unless both operands are text. */
function textOperator(compare: Comparison<string>): Operator {
  return eager((argument) => {
    if (!isList(argument) || argument.length !== 2) return null;
    const [text, part] = argument;
    return typeof text === 'string' && typeof part === 'string'
      ? compare(text, part)
      : null;
  });
}

export const textOperators = {
  starts_with: textOperator(textComparisons.startsWith),
  ends_with: textOperator(textComparisons.endsWith),
};

function ordered(relation: Comparison<number>): Comparison<Version> {
  return (left, right) => relation(compareVersions(left, right), 0);
}

const relations = new Map<unknown, Comparison<Version>>([
  ['=', ordered(numberComparisons.eq)],
  ['!=', ordered(numberComparisons.ne)],
  ['<', ordered(numberComparisons.lt)],
  ['<=', ordered(numberComparisons.lte)],
  ['>', ordered(numberComparisons.gt)],
  ['>=', ordered(numberComparisons.gte)],
  ['^', (left, right) => left.major === right.major],
  [
    '~',
    (left, right) => left.major === right.major && left.minor === right.minor,
  ],
]);

const shortWithSuffix = /^[^.+-]*(?:\.[^.+-]*)?[+-]/;

const parseVersion = versionParser({ leadingV: true, missingParts: true });

/** Reads a version as Go's `x/mod/semver` does: `1.2`, but not `1.2-beta`. */
function toVersion(value: unknown): Version | undefined {
  // Go writes a million as 1e+06.
  if (typeof value === 'number') {
    return value < 1e6 ? parseVersion(String(value)) : undefined;
  }
  if (typeof value !== 'string') return undefined;
  const version = parseVersion(value);
  return version?.patch === 0 && shortWithSuffix.test(value)
    ? undefined
    : version;
}

/** `sem_ver`. It returns nothing for what is not a version or a relation. */
export function versionOperator(warn: Warn): Operator {
  const test = (
    value: unknown,
    relation: Comparison<Version> | undefined,
    target: Version | undefined,
  ): boolean | null => {
    const version = toVersion(value);
    return version && relation && target ? relation(version, target) : null;
  };
  const operator = eager(
    (argument) =>
      isList(argument) && argument.length === 3
        ? test(argument[0], relations.get(argument[1]), toVersion(argument[2]))
        : null,
    ([subject, sign, bound, fourth]) => {
      if (!subject || !sign?.constant || !bound?.constant || fourth) {
        return undefined;
      }
      const relation = relations.get(sign.constant.value);
      const target = toVersion(bound.constant.value);
      return (context, now) =>
        test(subject.evaluate(context, now), relation, target);
    },
  );
  return (field, scope) => {
    if (isList(field.value)) checkVersionOperands(field, warn);
    return operator(field, scope);
  };
}

function checkVersionOperands(field: Field, warn: Warn): void {
  const never = (place: Field, cause: string): void => {
    warn(place, `has a "sem_ver" that never matches: ${cause}.`);
  };
  const operands = field.items();
  if (operands.length !== 3) {
    never(field, 'it needs a version, a relation and another version');
    return;
  }
  for (const [index, operand] of operands.entries()) {
    const { value } = operand;
    if (typeof value === 'object') continue;
    if (index === 1 && !relations.has(value)) {
      const known = [...relations.keys()].join(' ');
      never(operand, `${quote(value)} is not one of ${known}`);
    } else if (index !== 1 && !toVersion(value)) {
      never(operand, `${quote(value)} is no version`);
    }
  }
}
