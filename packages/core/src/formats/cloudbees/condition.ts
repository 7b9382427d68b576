import type { Field } from '../../compiler/field.ts';
import { readName } from '../../compiler/scalars.ts';
import { all, always, any, never, not } from '../../primitives/logic.ts';
import { EvaluationError, type Predicate } from '../../result.ts';
import {
  compileProperties,
  compileProperty,
  compileVersion,
  gates,
} from './property.ts';
import { choose, follow, listed, warn, type Scope } from './scope.ts';

/** Returns `undefined` for a part of a condition that asks for nothing. */
type Compiler = (field: Field, scope: Scope) => Predicate | undefined;

const dependency: Compiler = (field, scope) => {
  const wanted = readName(field.get('value'));
  const evaluate = follow(scope.flags, field.get('flag'), scope, {
    kind: 'flag',
    effect: 'it counts as false',
  });
  return (context, now) => {
    const result = evaluate?.(context, now);
    if (result?.errorCode) throw new EvaluationError(result);
    // The default in the caller's code is unknown here, and most often false.
    return (result?.variant ?? 'false') === wanted;
  };
};

const inNone = (groups: readonly Predicate[]): Predicate => not(any(groups));
const groupOperators = { or: any, and: all, not: inNone, nor: inNone };

const group: Compiler = (field, scope) => {
  const join = choose(groupOperators, field.get('operator'), 'or');
  if (!field.has('name')) field.get('name').expected('a target group');
  const missing = { kind: 'target group', effect: 'nobody is in it' };
  const groups = listed(field.get('name')).map(
    (name) => follow(scope.groups, name, scope, missing) ?? never,
  );
  return groups.length > 0 ? join(groups) : undefined;
};

const property: Compiler = (field, scope) => {
  const conditions = field.get('propertyConditions');
  const isList = field.has('propertyConditions');
  if (isList && conditions.items().length === 0) return undefined;
  return scope.compilation.shareCondition(field, () =>
    isList
      ? compileProperties(conditions, field.get('operator'), scope)
      : compileProperty(field, field.get('name'), scope),
  );
};

const compilers = { dependency, group, property, version: compileVersion };
const fields = [...Object.keys(compilers), 'acrossTypesLogicGate', 'value'];

/** Compiles whom one of an experiment's `conditions` applies to. */
export function compileCondition(field: Field, scope: Scope): Predicate {
  // Were a misspelt part ignored, the condition would match everyone.
  const [unknown] = field.unknownKeys(fields);
  if (unknown) throw unknown;
  const join = choose(gates, field.get('acrossTypesLogicGate'), 'and');
  const tests = Object.entries(compilers).flatMap(([name, compile]) => {
    const given = field.get(name);
    return (given.members().length > 0 && compile(given, scope)) || [];
  });
  return tests.length > 0 ? join(tests) : always;
}

export function compileTargetGroup(field: Field, scope: Scope): Predicate {
  const conditions = field.get('conditions');
  if (conditions.items().length > 0) {
    return compileProperties(conditions, field.get('operator'), scope);
  }
  warn(scope, conditions, 'has no conditions, so nobody is in it.');
  return never;
}
