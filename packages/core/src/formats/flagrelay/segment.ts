import type { Field } from '../../compiler/field.ts';
import { readName } from '../../compiler/scalars.ts';
import { never } from '../../primitives/logic.ts';
import { refuseLongNumber } from '../../primitives/long-number.ts';
import type { Context, Predicate } from '../../result.ts';
import { compileCondition } from './condition.ts';
import { checkKeys, type Scope } from './scope.ts';

export const segmentFields = ['description', 'include', 'exclude', 'when'];

export function compileSegment(field: Field, scope: Scope): Predicate {
  checkKeys(field, segmentFields, scope);
  field.get('description').optional?.text();
  const matches = field.has('when')
    ? compileCondition(field.get('when'), scope)
    : never;

  const listed = new Map<string | undefined, boolean>();
  for (const id of field.get('include').items()) listed.set(readName(id), true);
  for (const id of field.get('exclude').items())
    listed.set(readName(id), false);
  if (listed.size === 0) return matches;
  return (context, now) =>
    listed.get(readTargetingKey(context)) ?? matches(context, now);
}

export function readTargetingKey({
  targetingKey,
}: Context): string | undefined {
  if (typeof targetingKey === 'string') return targetingKey;
  refuseLongNumber(targetingKey);
  return typeof targetingKey === 'number' ? String(targetingKey) : undefined;
}
