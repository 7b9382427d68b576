import type { Field } from '../../compiler/field.ts';
import type { Part } from '../../compiler/part.ts';
import { quote } from '../../compiler/problem.ts';
import { parseDecimal } from '../../primitives/decimal.ts';
import { all, any, never, not } from '../../primitives/logic.ts';
import { refuseLongNumber } from '../../primitives/long-number.ts';
import type { Predicate } from '../../result.ts';
import {
  identityKey,
  hashToPercentage,
  propertyReader,
  type Scope,
} from './identity.ts';
import { operators, toText, type Trait } from './operators.ts';

export interface Segment {
  readonly part: Part;
  readonly matches: Predicate;
}

interface SegmentScope extends Scope {
  readonly part: Part;
  readonly id: string;
}

const combinations = new Map<unknown, (predicates: Predicate[]) => Predicate>([
  ['ALL', all],
  ['ANY', any],
  ['NONE', (predicates) => not(any(predicates))],
]);

export function compileSegment(field: Field, scope: Scope): Segment {
  const rules = field.get('rules');
  const id = scalarText(field.get('id'));
  // Its definition is its rules: each override it holds concerns one flag only.
  const part = scope.compilation.part(
    'segment',
    rules,
    scalarText(field.get('name')) || id,
  );
  const matches = part.compileOrDeferError(() => {
    const each = rules
      .items()
      .map((rule) => compileRule(rule, { ...scope, part, id }));
    return each.length === 0 ? never : all(each);
  });
  return { part, matches: scope.compilation.cache.memoize(matches) };
}

/** Text, or an id that is written as a number. */
export function scalarText({ value }: Field): string {
  return isTrait(value) ? String(value) : '';
}

function isTrait(value: unknown): value is Trait {
  return (
    typeof value === 'string' ||
    typeof value === 'number' ||
    typeof value === 'boolean'
  );
}

function compileRule(rule: Field, scope: SegmentScope): Predicate {
  const type = rule.get('type');
  const combine =
    combinations.get(type.value) ?? type.expected('ALL, ANY or NONE');
  const conditions = rule
    .get('conditions')
    .items()
    .map(
      (field) =>
        scope.part.attempt(() => compileCondition(field, scope)) ?? never,
    );
  const rules = rule
    .get('rules')
    .items()
    .map((nested) => compileRule(nested, scope));
  return all(
    [conditions, rules].filter((list) => list.length > 0).map(combine),
  );
}

function compileCondition(condition: Field, scope: SegmentScope): Predicate {
  const operator = condition.get('operator');
  const name = operator.text();
  const property = scalarText(condition.get('property_'));
  const operand = condition.get('value');
  const read = propertyReader(property, scope);

  if (name === 'IS_SET' || name === 'IS_NOT_SET') {
    const wanted = name === 'IS_SET';
    return (context) => ((read(context) ?? null) !== null) === wanted;
  }
  if (name === 'PERCENTAGE_SPLIT') {
    const limit = parseDecimal(scalarText(operand).trim()) ?? -1;
    const { hasher } = scope.compilation;
    return (context) => {
      const trait =
        property === '' ? identityKey(scope, context) : read(context);
      return (
        isTrait(trait) &&
        hashToPercentage(hasher, scope.id, toText(trait)) <= limit
      );
    };
  }
  const compile =
    operators.get(name) ??
    operator.fail(
      `uses the unknown operator ${quote(name)}, which matches nothing.`,
    );
  const matches = compile(scalarText(operand), operand);
  const comparesIds = name === 'EQUAL' || name === 'IN';
  return (context) => {
    const trait = read(context);
    if (!isTrait(trait) || !matches(trait)) return false;
    if (comparesIds) refuseLongNumber(trait);
    return true;
  };
}
