import type { Field } from '../../compiler/field.ts';
import type { Part } from '../../compiler/part.ts';
import { CompileError } from '../../compiler/problem.ts';
import { any, never } from '../../primitives/logic.ts';
import type { Context, Predicate } from '../../result.ts';
import { compileBucket, saltedPrefix, readShare } from './bucket.ts';
import { compileClauses } from './clause.ts';
import { compileKeyList, kindSelector, readKind } from './context.ts';
import type { Scope } from './scope.ts';

export function compileSegment(
  segment: Field,
  part: Part,
  scope: Scope,
): Predicate {
  const matchesRule = any(
    segment
      .get('rules')
      .items()
      .map((rule) => compileRule(rule, segment, part, scope)),
  );
  if (segment.get('unbounded').value === true) {
    return compileBigSegment(segment, part, matchesRule);
  }
  const isIncluded = compileList(segment, 'included');
  const isExcluded = compileList(segment, 'excluded');
  return (context, now) =>
    isIncluded(context, now) ||
    (!isExcluded(context, now) && matchesRule(context, now));
}

/** Answers as an SDK does that has no store for big segments. */
function compileBigSegment(
  segment: Field,
  part: Part,
  matchesRule: Predicate,
): Predicate {
  part.report(
    new CompileError(
      'is a big segment. Its members are not in the document, so only its rules apply.',
      segment.get('unbounded').path,
    ),
  );
  if (!segment.get('generation').present) return never;
  const select = kindSelector(readKind(segment.get('unboundedContextKind')));
  return (context, now) =>
    select(context) !== undefined && matchesRule(context, now);
}

function compileList(segment: Field, name: 'included' | 'excluded'): Predicate {
  const users = segment.get(name);
  const others = segment
    .get(`${name}Contexts`)
    .items()
    .map((target) =>
      compileKeyList(readKind(target.get('contextKind')), target.get('values')),
    );
  return any(
    users.items().length > 0
      ? [compileKeyList('user', users), ...others]
      : others,
  );
}

function compileRule(
  rule: Field,
  segment: Field,
  part: Part,
  scope: Scope,
): Predicate {
  const matches = compileClauses(rule, part, scope);
  const weight = rule.get('weight');
  if (!weight.present) return matches;
  const isChosen = part.compileOrDeferError(() => {
    const share = readShare(weight);
    const computeBucket = compileBucket({
      prefix: saltedPrefix(part.key, segment),
      kind: rule.get('rolloutContextKind'),
      by: rule.get('bucketBy'),
      hasher: scope.compilation.hasher,
    });
    return (context: Context) => (computeBucket(context) ?? Infinity) < share;
  });
  return (context, now) => matches(context, now) && isChosen(context, now);
}
