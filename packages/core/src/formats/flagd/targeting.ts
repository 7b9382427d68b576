import type { Field } from '../../compiler/field.ts';
import { LogicError } from '../../json-logic/compile.ts';
import { isList, isObject } from '../../json.ts';
import { firstMatch } from '../../primitives/logic.ts';
import type { Evaluator } from '../../result.ts';
import type { Rules } from './rules.ts';
import { variantName, type Variants } from './variants.ts';

/** The argument of `field`, if that is the operation `name`. */
function findArgument(field: Field, name: string): Field | undefined {
  return isObject(field.value) &&
    field.has(name) &&
    field.members().length === 1
    ? field.get(name)
    : undefined;
}

function findOperands(field: Field, name: string): Field[] | undefined {
  const argument = findArgument(field, name);
  return isList(argument?.value) ? argument.items() : undefined;
}

/** Flattens an `if`, and the `if`s in its last operand, into one chain. */
function readChain(targeting: Field): {
  branches: { when: Field; then: Field }[];
  otherwise: Field | undefined;
} {
  const branches = [];
  let otherwise: Field | undefined = targeting;
  for (;;) {
    const operands: Field[] | undefined =
      otherwise && findOperands(otherwise, 'if');
    if (!operands) return { branches, otherwise };
    otherwise = operands.length % 2 === 1 ? operands.pop() : undefined;
    for (const [index, when] of operands.entries()) {
      const then = operands[index + 1];
      if (index % 2 === 0 && then) branches.push({ when, then });
    }
  }
}

/** Reports the variants that `outcome` names literally and that do not exist. */
function checkVariants(outcome: Field, variants: Variants): void {
  const { branches, otherwise } = readChain(outcome);
  for (const { then } of branches) checkVariants(then, variants);
  if (!otherwise) return;
  for (const entry of findOperands(otherwise, 'fractional') ?? []) {
    const [variant] = isList(entry.value) ? entry.items() : [];
    if (variant) checkVariants(variant, variants);
  }
  const { value } = otherwise;
  const name = variantName(value);
  variants.part.attempt(() => {
    if (name !== undefined) variants.require(otherwise, name);
    if (isObject(value) && Object.keys(value).length > 1) {
      otherwise.expected('a rule, which is a map with one operator');
    }
  });
}

/**
 * Compiles a flag's `targeting`. Its outermost `if` is taken apart, so that
 * each result can name the branch that gave it.
 */
export function compileTargeting(
  targeting: Field,
  variants: Variants,
  rules: Rules,
): Evaluator {
  const { part } = variants;
  checkVariants(targeting, variants);

  function compileOutcome(field: Field | undefined, rule: string): Evaluator {
    const resolve = variants.resolver(rule);
    const logic = field && rules.compile(field, part);
    if (logic && !logic.constant) {
      return (context, now) => resolve(logic.evaluate(context, now));
    }
    const result = resolve(logic?.constant?.value ?? null);
    return () => result;
  }

  const chain = readChain(targeting);
  const branches = chain.branches.map(({ when, then }, index) => {
    const evaluator = variantName(findArgument(when, '$ref')?.value);
    return {
      when: rules.compileCondition(when, part),
      serve: compileOutcome(then, evaluator ?? `rule ${index + 1}`),
    };
  });
  const last = branches.length > 0 ? 'else' : 'targeting';
  const evaluate = firstMatch(branches, compileOutcome(chain.otherwise, last));

  return (context, now) => {
    // A getter of the context may evaluate another flag in the meantime.
    const outerKey = rules.flagKey;
    rules.flagKey = part.key;
    try {
      return evaluate(context, now);
    } catch (error) {
      if (!(error instanceof LogicError)) throw error;
      const message = `has targeting that failed: ${error.message}.`;
      return variants.failure('PARSE_ERROR', message);
    } finally {
      rules.flagKey = outerKey;
    }
  };
}
