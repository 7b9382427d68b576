import type { Field } from '../../compiler/field.ts';
import { isList, isObject } from '../../json.ts';
import { all, any, never, not } from '../../primitives/logic.ts';
import type { Evaluator, Predicate } from '../../result.ts';
import { compileAttributeCondition } from './attribute-condition.ts';
import { checkKeys, lookUp, type Scope } from './scope.ts';
import { readVariantName } from './variants.ts';

type Compiler = (field: Field, scope: Scope) => Predicate;

/** A form that has `key` as its only field. */
function single(key: string, compile: Compiler): Compiler {
  return (field, scope) => {
    checkKeys(field, [key], scope);
    return compile(field.get(key), scope);
  };
}

/** Each form of condition, by the key that marks it. */
const forms: Record<string, Compiler> = {
  attribute: (field, scope) =>
    scope.compilation.shareCondition(field, () =>
      compileAttributeCondition(field, scope),
    ),
  segment: single('segment', (field, scope) =>
    lookUp(scope.segments, 'segment', field).use(scope.part, field),
  ),
  flag(field, scope) {
    const { evaluate, variant } = compileFlagReference(field, scope);
    return (context, now) => evaluate(context, now).variant === variant;
  },
  all: single('all', (field, scope) => all(compileEach(field, scope))),
  any: single('any', (field, scope) => any(compileEach(field, scope))),
  not: single('not', (field, scope) => not(compileCondition(field, scope))),
};

/** Compiles a condition, or a list of them that must all hold. */
export function compileCondition(field: Field, scope: Scope): Predicate {
  return scope.part.attempt(() => compileForm(field, scope)) ?? never;
}

function compileForm(field: Field, scope: Scope): Predicate {
  if (isList(field.value)) return all(compileEach(field, scope));
  for (const [key, compile] of Object.entries(forms)) {
    if (field.has(key)) return compile(field, scope);
  }
  const keys = Object.keys(forms);
  if (isObject(field.value)) {
    const details = ['op', 'value', 'ignore_case', 'salt', 'variant'];
    checkKeys(field, [...keys, ...details], scope);
  }
  return field.expected(`a condition with one of: ${keys.join(', ')}`);
}

function compileEach(field: Field, scope: Scope): Predicate[] {
  if (!field.present) field.expected('a list of conditions');
  return field.items().map((item) => compileCondition(item, scope));
}

/** Compiles `{ flag, variant }`. */
export function compileFlagReference(
  field: Field,
  scope: Scope,
): { key: string; evaluate: Evaluator; variant: string } {
  checkKeys(field, ['flag', 'variant'], scope);
  const flag = lookUp(scope.flags, 'flag', field.get('flag'));
  const evaluate = flag.use(scope.part, field.get('flag'));
  const variants = scope.variantsByFlag.get(flag.part.key);
  // If the other flag's variants have a problem, that one is reported.
  const variant = variants
    ? readVariantName(
        field.get('variant'),
        variants,
        (name) =>
          `names ${name}, which is not one of the variants of ${flag.part.name}`,
      )
    : '';
  return { key: flag.part.key, evaluate, variant };
}
