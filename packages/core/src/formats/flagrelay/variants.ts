import type { Field } from '../../compiler/field.ts';
import { CompileError, quote } from '../../compiler/problem.ts';
import { isScalar, readName, readScalar } from '../../compiler/scalars.ts';
import { didYouMean } from '../../compiler/suggestion.ts';
import { isObject } from '../../json.ts';
import type { FlagValue } from '../../result.ts';

/** A flag's values by name. */
export type Variants = ReadonlyMap<string, FlagValue>;

const onAndOff: Variants = new Map([
  ['on', true],
  ['off', false],
]);

export function readVariants(flag: Field): Variants {
  if (typeof flag.value === 'boolean') return onAndOff;
  if (isScalar(flag.value)) return new Map();
  if (!isObject(flag.value)) {
    flag.fail('must be a boolean, text, a number or a map with a "default".');
  }
  const field = flag.get('variants');
  if (!field.present) return onAndOff;

  const variants = new Map<string, FlagValue>();
  const [first, ...others] = field.members();
  if (!first) return field.fail('has no variants. Add one, or drop the field.');
  for (const variant of [first, ...others]) {
    const value = readValue(variant);
    if (typeof value !== typeof first.value) {
      variant.fail(
        `has variants of different types: ${quote(first.key)} is of type ${typeof first.value} and ${quote(variant.key)} of type ${typeof value}.`,
      );
    }
    variants.set(variant.key, value);
  }
  return variants;
}

function readValue(variant: Field): FlagValue {
  if (typeof variant.value === 'number') return variant.number();
  if (isScalar(variant.value)) return readScalar(variant);
  return (
    variant.value ?? variant.expected('a boolean, text, a number or an object')
  );
}

/** Splits and targets name variants by their keys. */
export type NamedBy = 'key' | 'value';

/**
 * Checks that `field` names one of `variants`. `describe` words the problem, as
 * in `serves "x", which is not one of its variants`.
 */
export function readVariantName(
  field: Field,
  variants: Variants,
  describe: (quotedName: string) => string,
  namedBy: NamedBy = 'value',
): string {
  const inKey = namedBy === 'key';
  const name = inKey ? field.key : readName(field);
  if (variants.has(name)) return name;
  const byValue = [...variants].find(
    ([, value]) => isScalar(value) && String(value) === name,
  );
  const hint =
    (byValue && ` Did you mean ${quote(byValue[0])}?`) ??
    didYouMean(name, variants.keys());
  const list = ` They are ${quote([...variants.keys()])}.`;
  const message = `${describe(quote(name))}.${hint || list}`;
  throw new CompileError(message, field.path, inKey);
}
