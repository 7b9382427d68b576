import type { Compilation } from '../../compiler/compilation.ts';
import type { Declaration, Declarations } from '../../compiler/declaration.ts';
import type { Field } from '../../compiler/field.ts';
import type { Part } from '../../compiler/part.ts';
import { quote } from '../../compiler/problem.ts';
import { readName } from '../../compiler/scalars.ts';
import { didYouMean } from '../../compiler/suggestion.ts';
import type { Result } from '../../result.ts';
import type { Variants } from './variants.ts';

/** The flag or segment being compiled, and all that it can refer to. */
export interface Scope {
  readonly part: Part;
  readonly flags: Declarations<Result>;
  readonly segments: Declarations<boolean>;
  /** The variants of each flag, or `undefined` if they have a problem. */
  readonly variantsByFlag: ReadonlyMap<string, Variants | undefined>;
  readonly compilation: Compilation;
}

/** Finds the flag or segment that `field` names. */
export function lookUp<Value>(
  declarations: Declarations<Value>,
  kind: 'flag' | 'segment',
  field: Field,
): Declaration<Value> {
  const key = readName(field);
  return (
    declarations.get(key) ??
    field.fail(
      `names the ${kind} ${quote(key)}, which does not exist.${didYouMean(key, declarations.keys())}`,
    )
  );
}

/** Reports each key of `field` that is not in `known`. */
export function checkKeys(
  field: Field,
  known: readonly string[],
  { part }: Scope,
): void {
  const unknown = field.unknownKeys(known);
  const last = unknown.pop();
  for (const error of unknown) part.report(error);
  // What else seems to be missing is most likely the misspelt key.
  if (last) throw last;
}
