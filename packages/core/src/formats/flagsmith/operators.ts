// Where Flagsmith's engines disagree, this follows the Python one, which its API
// and Edge Proxy run. That engine reads text such as "42" or "1.5" as a number.
import type { Field } from '../../compiler/field.ts';
import { compilePattern } from '../../compiler/pattern.ts';
import { isList } from '../../json.ts';
import {
  numberComparisons,
  type Relation,
} from '../../primitives/comparison.ts';
import { parseDecimal } from '../../primitives/decimal.ts';
import { compareVersions, versionParser } from '../../primitives/version.ts';

export type Trait = string | number | boolean;

type Operator = (operand: string, field: Field) => (trait: Trait) => boolean;

function classifyTrait(trait: Trait): 'integer' | 'float' | 'boolean' | 'text' {
  if (typeof trait === 'boolean') return 'boolean';
  if (typeof trait === 'number')
    return Number.isInteger(trait) ? 'integer' : 'float';
  if (!/^-?\d+(?:\.\d+)?$/.test(trait)) return 'text';
  return trait.includes('.') ? 'float' : 'integer';
}

/** A trait as Python prints it. */
export function toText(trait: Trait): string {
  const type = classifyTrait(trait);
  if (type === 'text') return String(trait);
  if (type === 'boolean') return trait ? 'True' : 'False';
  if (type === 'integer') return String(trait).replace(/^(-?)0+(?=\d)/, '$1');
  const number = Number(trait);
  return Number.isInteger(number) ? number.toFixed(1) : String(number);
}

/** Ids can be longer than a number holds. */
function toInteger(value: Trait): number | bigint {
  const isLong =
    typeof value === 'string' && value.length > 15 && value.length < 4300;
  return isLong ? BigInt(value) : Number(value);
}

function order<Value>(left: Value, right: Value): number {
  return left < right ? -1 : left > right ? 1 : 0;
}

const parseVersion = versionParser();

/** The operand is cast to the trait's type. If it cannot be, nothing matches. */
function comparison(relation: Relation): Operator {
  const holds = numberComparisons[relation];
  return (operand) => {
    const float = parseDecimal(operand.trim());
    const integer = /^\s*[+-]?\d+\s*$/.test(operand)
      ? toInteger(operand.trim())
      : undefined;
    const boolean = operand === 'false' || operand === 'False' ? 0 : 1;
    const isVersion = operand.endsWith(':semver');
    const version = parseVersion(operand.slice(0, -':semver'.length));
    return (trait) => {
      switch (classifyTrait(trait)) {
        case 'integer':
          if (integer !== undefined)
            return holds(order(toInteger(trait), integer), 0);
          // JSON does not tell 2 from 2.0, so a number may be a float too.
          return (
            typeof trait === 'number' &&
            float !== undefined &&
            holds(trait, float)
          );
        case 'float':
          return float !== undefined && holds(Number(trait), float);
        case 'boolean':
          return holds(Number(trait), boolean);
        case 'text': {
          if (!isVersion) return holds(order(trait, operand), 0);
          const actual = parseVersion(String(trait));
          return Boolean(
            version && actual && holds(compareVersions(actual, version), 0),
          );
        }
      }
    };
  };
}

function containment(expected: boolean): Operator {
  return (operand) => (trait) =>
    classifyTrait(trait) === 'text' &&
    String(trait).includes(operand) === expected;
}

const oneOf: Operator = (operand, { value }) => {
  const listed = new Set(
    (isList(value) ? value : splitList(operand)).map(String),
  );
  return (trait) => {
    const type = classifyTrait(trait);
    return (type === 'text' || type === 'integer') && listed.has(toText(trait));
  };
};

/** A JSON list, or else values between commas. */
function splitList(text: string): readonly unknown[] {
  try {
    const list: unknown = text.startsWith('[') && JSON.parse(text);
    if (isList(list)) return list;
  } catch {
    // Brackets can be part of plain values too.
  }
  return text.split(',');
}

const pattern: Operator = (operand, field) => {
  compilePattern(field, operand);
  const matchesAtStart = compilePattern(field, `^(?:${operand})`);
  return (trait) => matchesAtStart(toText(trait));
};

const modulo: Operator = (operand) => {
  const [divisor, remainder, ...more] = operand
    .split('|')
    .map((part) => parseDecimal(part.trim()));
  if (!divisor || more.length > 0) return () => false;
  return (trait) => {
    if (classifyTrait(trait) === 'text') return false;
    // Python's remainder has the sign of the divisor.
    const left = Number(trait) % divisor;
    return (left * divisor < 0 ? left + divisor : left) === remainder;
  };
};

export const operators: ReadonlyMap<string, Operator> = new Map(
  Object.entries({
    EQUAL: comparison('eq'),
    NOT_EQUAL: comparison('ne'),
    GREATER_THAN: comparison('gt'),
    GREATER_THAN_INCLUSIVE: comparison('gte'),
    LESS_THAN: comparison('lt'),
    LESS_THAN_INCLUSIVE: comparison('lte'),
    CONTAINS: containment(true),
    NOT_CONTAINS: containment(false),
    IN: oneOf,
    REGEX: pattern,
    MODULO: modulo,
  }),
);
