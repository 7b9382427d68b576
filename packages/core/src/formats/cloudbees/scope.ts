import type { Compilation } from '../../compiler/compilation.ts';
import type { Declarations } from '../../compiler/declaration.ts';
import type { Field } from '../../compiler/field.ts';
import type { Part } from '../../compiler/part.ts';
import { CompileError, quote } from '../../compiler/problem.ts';
import { readName } from '../../compiler/scalars.ts';
import { didYouMean } from '../../compiler/suggestion.ts';
import type { Evaluator, Result } from '../../result.ts';

/** The flag or target group being compiled, and all that it can refer to. */
export interface Scope {
  readonly part: Part;
  readonly flags: Declarations<Result>;
  readonly groups: Declarations<boolean>;
  readonly compilation: Compilation;
}

export function warn({ part }: Scope, field: Field, message: string): void {
  part.report(new CompileError(message, field.path), 'warning');
}

/** Returns the evaluator that `field` names. If there is none, warns of `effect`. */
export function follow<Outcome>(
  declarations: Declarations<Outcome>,
  field: Field,
  scope: Scope,
  { kind, effect }: { kind: string; effect: string },
): Evaluator<Outcome> | undefined {
  const name = readName(field);
  const found = declarations.get(name);
  if (found) return found.use(scope.part, field);
  const hint = didYouMean(name, declarations.keys());
  const message = `names the ${kind} ${quote(name)}, which does not exist, so ${effect}.${hint}`;
  warn(scope, field, message);
  return undefined;
}

/** Returns the entry of `table` that `field` names, by default `usual`. */
export function choose<Choice>(
  table: Readonly<Record<string, Choice>>,
  field: Field,
  usual = '',
): Choice {
  const name = field.optional?.text() ?? usual;
  const choice = Object.hasOwn(table, name) ? table[name] : undefined;
  const names = Object.keys(table);
  return (
    choice ??
    field.expected(`one of ${names.join(', ')}`, didYouMean(name, names))
  );
}

/** The items of a list, a lone value as one item, or none for no value. */
export function listed(field: Field): Field[] {
  return field.present ? field.oneOrMore() : [];
}
