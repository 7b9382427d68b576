import type { Field } from '../../compiler/field.ts';
import { quote } from '../../compiler/problem.ts';
import { readName } from '../../compiler/scalars.ts';
import { isList } from '../../json.ts';
import {
  keyReader,
  pathReader,
  type AttributeReader,
} from '../../primitives/attribute.ts';
import type { Evaluator, Predicate } from '../../result.ts';
import { suggestOperator } from './operator-hint.ts';
import { operators, type Test } from './operators.ts';
import { checkKeys, type Scope } from './scope.ts';

const presence = new Map([
  ['exists', true],
  ['not_exists', false],
]);

export const operatorNames: readonly string[] = [
  ...operators.keys(),
  ...presence.keys(),
];

/** Reads the key with exactly this name, or else follows the name's dots. */
export function attributeReader(name: string): AttributeReader {
  const exact = keyReader(name);
  if (!name.includes('.')) return exact;
  const nested = pathReader(name.split('.'));
  return (context) => {
    const value = exact(context);
    return value === undefined ? nested(context) : value;
  };
}

/** Compiles `{ attribute, op, value }`. */
export function compileAttributeCondition(
  field: Field,
  scope: Scope,
): Predicate {
  checkKeys(field, ['attribute', 'op', 'value', 'ignore_case', 'salt'], scope);
  const attribute = field.get('attribute').text();
  const isClock = attribute === '$now';
  const read: Evaluator<unknown> = isClock
    ? (_, now) => now / 1000
    : attributeReader(attribute);
  const op = field.get('op');
  const name = op.text();

  const wanted = presence.get(name);
  if (wanted !== undefined) {
    refuseOthers(field, name, []);
    return (context, now) => ((read(context, now) ?? null) !== null) === wanted;
  }

  const operator =
    operators.get(name) ??
    op.fail(
      `uses the unknown operator ${quote(name)}.${suggestOperator(field, name, operatorNames)}`,
    );
  refuseOthers(field, name, ['value', ...(operator.takes ?? [])]);
  const values = field.get('value').oneOrMore();
  const salt = field.get('salt');
  const test = operator.compile({
    values,
    ignoreCase: field.get('ignore_case').optional?.boolean() ?? false,
    salt: salt.present ? readName(salt) : '',
    hasher: scope.compilation.hasher,
  });
  if (isClock) {
    const changesAt =
      operator.changesAt ??
      op.fail(`compares $now with ${quote(name)}. Use "before" or "after".`);
    for (const value of values) {
      scope.compilation.timeline.changesAt(changesAt(value));
    }
  }

  const expected = !operator.negative;
  return (context, now) => {
    const value = read(context, now);
    return (isList(value) ? testEach(value, test) : test(value)) === expected;
  };
}

function refuseOthers(field: Field, name: string, taken: string[]): void {
  for (const member of field.members()) {
    if (['attribute', 'op', ...taken].includes(member.key)) continue;
    member.fail(
      `has ${quote(member.key)} on the operator ${quote(name)}, which does not take it.`,
    );
  }
}

/** A list cannot be compared if it has elements and none of them can. */
function testEach(list: readonly unknown[], test: Test): boolean | undefined {
  let outcome = list.length === 0 ? false : undefined;
  for (const element of list) {
    outcome = test(element) ?? outcome;
    if (outcome) break;
  }
  return outcome;
}
