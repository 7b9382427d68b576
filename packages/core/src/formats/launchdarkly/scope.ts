import type { Compilation } from '../../compiler/compilation.ts';
import type { Field } from '../../compiler/field.ts';
import type { Part } from '../../compiler/part.ts';
import { Invalid, quote } from '../../compiler/problem.ts';
import type { Evaluator, Result } from '../../result.ts';

/** A flag or segment that others may use before it is compiled. */
export interface Entry<Outcome> {
  readonly part: Part;
  readonly field: Field;
  /** What other entries call. */
  readonly shared: Evaluator<Outcome>;
  /** Compiles the entry, and gives its evaluator. */
  define(compile: () => Evaluator<Outcome>): Evaluator<Outcome>;
}

/** All that a flag or segment can refer to. */
export interface Scope {
  readonly compilation: Compilation;
  readonly flags: ReadonlyMap<string, Entry<Result>>;
  readonly segments: ReadonlyMap<string, Entry<boolean>>;
}

export function declare<Outcome>(
  fields: readonly Field[],
  kind: string,
  compilation: Compilation,
): Map<string, Entry<Outcome>> {
  const entries = fields.map((field): Entry<Outcome> => {
    const part = compilation.part(kind, field);
    let evaluate: Evaluator<Outcome>;
    return {
      part,
      field,
      shared: compilation.once(part, (context, now) => evaluate(context, now)),
      define: (compile) => (evaluate = part.failWhenReached(compile)),
    };
  });
  return new Map(entries.map((entry) => [entry.part.key, entry]));
}

/** Finds what `field` names. LaunchDarkly takes a missing one for no match. */
export function use<Outcome>(
  entries: ReadonlyMap<string, Entry<Outcome>>,
  field: Field,
  user: Part,
): Evaluator<Outcome> | undefined {
  const entry = typeof field.value === 'string' && entries.get(field.value);
  if (entry) {
    user.uses.set(entry.part, field);
    return entry.shared;
  }
  const message = `depends on ${quote(field.value)}, which does not exist.`;
  user.report(new Invalid(message, field.path), 'warning');
  return undefined;
}
