import type { Field } from '../compiler/field.ts';
import { isList } from '../json.ts';
import type { Evaluator } from '../result.ts';
import { eager, type LogicScope, type Operator } from './scope.ts';
import { isTruthy } from './values.ts';

function compileOperands(
  field: Field,
  scope: LogicScope,
): Evaluator<unknown>[] {
  const items = scope.compile(field).items ?? field.expected('a list');
  return items.map((item) => item.evaluate);
}

/** Returns the first operand whose truth is `decisive`, or else the last. */
function junction(decisive: boolean): Operator {
  return (field, scope) => {
    const operands = compileOperands(field, scope);
    return {
      evaluate: (context, now) => {
        let value: unknown = null;
        for (const operand of operands) {
          value = operand(context, now);
          if (isTruthy(value) === decisive) break;
        }
        return value;
      },
    };
  };
}

const conditional: Operator = (field, scope) => {
  const operands = compileOperands(field, scope);
  const otherwise = operands.length % 2 === 1 ? operands.pop() : undefined;
  const branches = operands.flatMap((test, index) => {
    const then = operands[index + 1];
    return index % 2 === 0 && then ? [{ test, then }] : [];
  });
  return {
    evaluate: (context, now) => {
      for (const { test, then } of branches) {
        if (isTruthy(test(context, now))) return then(context, now);
      }
      return otherwise ? otherwise(context, now) : null;
    },
  };
};

function truth(wanted: boolean): Operator {
  return eager(
    (argument) =>
      isTruthy(isList(argument) ? argument[0] : argument) === wanted,
  );
}

export const branchOperators = {
  if: conditional,
  '?:': conditional,
  and: junction(false),
  or: junction(true),
  '!': truth(false),
  '!!': truth(true),
} satisfies Record<string, Operator>;
