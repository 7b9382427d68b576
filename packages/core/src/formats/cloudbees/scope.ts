import type { Compilation } from '../../compiler/compilation.ts';
import type { Field } from '../../compiler/field.ts';
import type { Part } from '../../compiler/part.ts';
import { Invalid, quote } from '../../compiler/problem.ts';
import { didYouMean } from '../../compiler/suggestion.ts';
import type { Evaluator, Result } from '../../result.ts';
import { readName } from '../../compiler/scalars.ts';

/** A flag or target group that others can name. */
export interface Entry<Outcome> {
  readonly part: Part;
  readonly evaluate: Evaluator<Outcome>;
}

/** The flag or target group being compiled, and all that it can refer to. */
export interface Scope {
  readonly part: Part;
  readonly flags: ReadonlyMap<string, Entry<Result>>;
  readonly groups: ReadonlyMap<string, Entry<boolean>>;
  readonly compilation: Compilation;
}

export function warn({ part }: Scope, field: Field, message: string): void {
  part.report(new Invalid(message, field.path), 'warning');
}

/** Gives the evaluator that `field` names. If there is none, warns of `effect`. */
export function follow<Outcome>(
  entries: ReadonlyMap<string, Entry<Outcome>>,
  field: Field,
  scope: Scope,
  { kind, effect }: { kind: string; effect: string },
): Evaluator<Outcome> | undefined {
  const name = readName(field);
  const entry = entries.get(name);
  if (entry) {
    scope.part.uses.set(entry.part, field);
    return entry.evaluate;
  }
  const hint = didYouMean(name, entries.keys());
  const message = `names the ${kind} ${quote(name)}, which does not exist, so ${effect}.${hint}`;
  warn(scope, field, message);
  return undefined;
}

/** The entry of `table` that `field` names, or else the one called `usual`. */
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
