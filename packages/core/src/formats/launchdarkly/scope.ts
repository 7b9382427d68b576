import type { Compilation } from '../../compiler/compilation.ts';
import type { Declarations } from '../../compiler/declaration.ts';
import type { Field } from '../../compiler/field.ts';
import type { Part } from '../../compiler/part.ts';
import { CompileError, quote } from '../../compiler/problem.ts';
import type { Evaluator, Result } from '../../result.ts';

/** All that a flag or segment can refer to. */
export interface Scope {
  readonly compilation: Compilation;
  readonly flags: Declarations<Result>;
  readonly segments: Declarations<boolean>;
}

/** Finds what `field` names. LaunchDarkly treats a missing one as no match. */
export function use<Outcome>(
  declarations: Declarations<Outcome>,
  field: Field,
  user: Part,
): Evaluator<Outcome> | undefined {
  const found =
    typeof field.value === 'string' && declarations.get(field.value);
  if (found) return found.use(user, field);
  const message = `depends on ${quote(field.value)}, which does not exist.`;
  user.report(new CompileError(message, field.path), 'warning');
  return undefined;
}
