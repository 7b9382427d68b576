/**
 * JSONLogic, compiled to closures. It follows Go's diegoholiveira/jsonlogic,
 * which flagd and GO Feature Flag run on, wherever that differs from the
 * JavaScript libraries. That is why it is written by hand.
 */
import type { Field } from '../compiler/field.ts';
import { branchOperators } from './branches.ts';
import { calculationOperators } from './calculations.ts';
import { comparisonOperators } from './comparisons.ts';
import type { Expression, Read } from './expression.ts';
import { loopOperators } from './loops.ts';
import { LogicScope, type Dialect } from './scope.ts';
import { variableOperators } from './variables.ts';

export type { Dialect } from './scope.ts';
export { isTruthy, LogicError } from './values.ts';

const standard = {
  ...variableOperators,
  ...branchOperators,
  ...comparisonOperators,
  ...calculationOperators,
  ...loopOperators,
};

/** A compiled rule. Evaluating it may throw `LogicError`. */
export interface Logic extends Expression {
  /** The places where the rule may read a variable, such as `user.plan`. */
  findReads(name: string): Read[];
}

/** Compiles a rule. Throws `CompileError`, unless `dialect` has `onError`. */
export function compileLogic(rule: Field, dialect: Dialect = {}): Logic {
  const scope = new LogicScope(standard, dialect);
  return {
    ...scope.compile(rule),
    findReads(name) {
      const wanted = name.split('.');
      return scope.reads.filter(({ keys }) =>
        wanted.every((key, index) => (keys[index] ?? key) === key),
      );
    },
  };
}
