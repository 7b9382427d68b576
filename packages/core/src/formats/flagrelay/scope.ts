import type { Compilation } from '../../compiler/compilation.ts';
import type { Field } from '../../compiler/field.ts';
import type { Part } from '../../compiler/part.ts';
import { quote } from '../../compiler/problem.ts';
import { didYouMean } from '../../compiler/suggestion.ts';
import type { Evaluator, Result } from '../../result.ts';
import { readName } from '../../compiler/scalars.ts';
import type { Variants } from './variants.ts';

interface Entry<Outcome> {
  readonly part: Part;
  readonly field: Field;
  /** Replaced when the entry is compiled, so look it up at evaluation time. */
  evaluate: Evaluator<Outcome>;
  /** What other entries call. */
  shared?: Evaluator<Outcome>;
}

export type SegmentEntry = Entry<boolean>;

export interface FlagEntry extends Entry<Result> {
  /** `undefined` if they have a problem. */
  readonly variants: Variants | undefined;
}

/** The flag or segment being compiled, and all that it can refer to. */
export interface Scope {
  readonly part: Part;
  readonly flags: ReadonlyMap<string, FlagEntry>;
  readonly segments: ReadonlyMap<string, SegmentEntry>;
  readonly compilation: Compilation;
}

/** Finds the entry that `field` names. */
export function lookUp<Found>(
  entries: ReadonlyMap<string, Found>,
  kind: 'flag' | 'segment',
  field: Field,
): Found {
  const key = readName(field);
  return (
    entries.get(key) ??
    field.fail(
      `names the ${kind} ${quote(key)}, which does not exist.${didYouMean(key, entries.keys())}`,
    )
  );
}

/** Records that the scope's part uses `entry`, and gives its evaluator. */
export function use<Outcome>(
  entry: Entry<Outcome>,
  field: Field,
  { part, compilation }: Scope,
): Evaluator<Outcome> {
  part.uses.set(entry.part, field);
  entry.shared ??= compilation.once(entry.part, (context, now) =>
    entry.evaluate(context, now),
  );
  return entry.shared;
}

/** Reports each key of `field` that is not in `known`. */
export function checkKeys(
  field: Field,
  known: readonly string[],
  { part }: Scope,
): void {
  const unknown = field.unknownKeys(known);
  const last = unknown.pop();
  for (const invalid of unknown) part.report(invalid);
  // What else seems to be missing is most likely the misspelt key.
  if (last) throw last;
}
