import type { Field } from '../../compiler/field.ts';
import type { Part } from '../../compiler/part.ts';
import { always, firstMatch, type Branch } from '../../primitives/logic.ts';
import {
  createErrorResult,
  createResult,
  type Evaluator,
  type Reason,
  type Result,
} from '../../result.ts';
import { compileBucket, saltedPrefix, readShare } from './bucket.ts';
import { compileClauses } from './clause.ts';
import { compileKeyList, readKind } from './context.ts';
import { use, type Scope } from './scope.ts';

interface ServeOptions {
  readonly flag: Field;
  readonly part: Part;
  readonly scope: Scope;
  readonly reason: Reason;
  readonly rule: string;
}

export function compileFlag(flag: Field, part: Part, scope: Scope): Evaluator {
  const at = (reason: Reason, rule: string): ServeOptions => ({
    flag,
    part,
    scope,
    reason,
    rule,
  });
  if (flag.get('on').value !== true) return compileOff(at('DISABLED', 'off'));

  const prerequisites = flag
    .get('prerequisites')
    .items()
    .map((field) =>
      compilePrerequisite(
        field,
        at('DISABLED', `prerequisite ${field.get('key').text()}`),
      ),
    );
  const targets = listTargets(flag).map((target): Branch => {
    const result = variationResult(
      target.get('variation'),
      at('TARGETING_MATCH', 'targets'),
    );
    return {
      when: compileKeyList(
        readKind(target.get('contextKind')),
        target.get('values'),
      ),
      serve: () => result,
    };
  });
  const rules = flag
    .get('rules')
    .items()
    .map((rule, index) => ({
      when: compileClauses(rule, part, scope),
      serve: compileServe(rule, at('TARGETING_MATCH', `rule ${index + 1}`)),
    }));
  return firstMatch(
    [...prerequisites, ...targets, ...rules],
    compileServe(flag.get('fallthrough'), at('DEFAULT', 'fallthrough')),
  );
}

function variationResult(
  index: Field,
  { flag, part, reason, rule }: ServeOptions,
): Result {
  return (
    part.attempt(() => {
      const variation =
        flag.get('variations').items()[index.integer()] ??
        index.expected('the index of a variation');
      const value = variation.value ?? undefined;
      return createResult({ value, variant: variation.key, reason, rule });
    }) ?? createErrorResult('PARSE_ERROR', part.error ?? '')
  );
}

function compileOff(serving: ServeOptions): Evaluator {
  const index = serving.flag.get('offVariation');
  const result = index.present
    ? variationResult(index, serving)
    : createResult({ reason: 'DISABLED', rule: serving.rule });
  return () => result;
}

function compilePrerequisite(field: Field, serving: ServeOptions): Branch {
  const serve = compileOff(serving);
  const evaluate = use(serving.scope.flags, field.get('key'), serving.part);
  if (!evaluate) return { when: always, serve };
  const wanted = String(field.get('variation').optional?.integer() ?? 0);
  return {
    when(context, now) {
      const { variant, rule } = evaluate(context, now);
      return variant !== wanted || rule === 'off';
    },
    serve,
  };
}

/** An entry of `contextTargets` for users only gives the place of one in `targets`. */
function listTargets(flag: Field): Field[] {
  const forUsers = flag.get('targets').items();
  const ordered = flag.get('contextTargets').items();
  if (ordered.length === 0) return forUsers;
  return ordered.flatMap((target) => {
    const isPlaceholder =
      readKind(target.get('contextKind')) === 'user' &&
      target.get('values').items().length === 0;
    if (!isPlaceholder) return target;
    const { value } = target.get('variation');
    return (
      forUsers.find((other) => other.get('variation').value === value) ?? []
    );
  });
}

/** An error here is the flag's result, and flags that require it merely go off. */
function compileServe(field: Field, serving: ServeOptions): Evaluator {
  const evaluate = serving.part.attempt((): Evaluator => {
    const index = field.get('variation');
    if (!index.present) return compileRollout(field.get('rollout'), serving);
    const result = variationResult(index, serving);
    return () => result;
  });
  return evaluate ?? serving.part.serveError();
}

function compileRollout(rollout: Field, serving: ServeOptions): Evaluator {
  const { flag, part, scope } = serving;
  let end = 0;
  const ranges = rollout
    .get('variations')
    .items()
    .map((item) => ({
      result: variationResult(item.get('variation'), {
        ...serving,
        reason: 'SPLIT',
      }),
      end: (end = Math.fround(end + readShare(item.get('weight')))),
    }));
  // Weights that fall short of the whole leave the rest to the last variation.
  const last =
    ranges.at(-1) ?? rollout.fail('has a rollout with no variations.');
  const seed = rollout.get('seed').optional?.integer();
  const isExperiment = rollout.get('kind').value === 'experiment';
  const computeBucket = compileBucket({
    prefix: seed === undefined ? saltedPrefix(part.key, flag) : `${seed}.`,
    kind: rollout.get('contextKind'),
    by: isExperiment ? undefined : rollout.get('bucketBy'),
    hasher: scope.compilation.hasher,
  });
  return (context) => {
    const bucket = computeBucket(context) ?? 0;
    for (const range of ranges) if (bucket < range.end) return range.result;
    return last.result;
  };
}
