import type { Field } from '../../compiler/field.ts';
import type { Part } from '../../compiler/part.ts';
import { always, firstMatch, type Step } from '../../primitives/logic.ts';
import {
  errorResult,
  readyResult,
  type Evaluator,
  type Reason,
  type Result,
} from '../../result.ts';
import { compileBucket, saltedPrefix, shareOf } from './bucket.ts';
import { compileClauses } from './clause.ts';
import { compileKeyList, readKind } from './context.ts';
import { use, type Scope } from './scope.ts';

interface Serving {
  readonly flag: Field;
  readonly part: Part;
  readonly scope: Scope;
  readonly reason: Reason;
  readonly rule: string;
}

export function compileFlag(flag: Field, part: Part, scope: Scope): Evaluator {
  const at = (reason: Reason, rule: string): Serving => ({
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
  const targets = targetsOf(flag).map((target): Step => {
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
  { flag, part, reason, rule }: Serving,
): Result {
  return (
    part.attempt(() => {
      const variation =
        flag.get('variations').items()[index.integer()] ??
        index.expected('the index of a variation');
      const value = variation.value ?? undefined;
      return readyResult({ value, variant: variation.key, reason, rule });
    }) ?? errorResult('PARSE_ERROR', part.error ?? '')
  );
}

function compileOff(serving: Serving): Evaluator {
  const index = serving.flag.get('offVariation');
  const result = index.present
    ? variationResult(index, serving)
    : readyResult({ reason: 'DISABLED', rule: serving.rule });
  return () => result;
}

function compilePrerequisite(field: Field, serving: Serving): Step {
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
function targetsOf(flag: Field): Field[] {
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
function compileServe(field: Field, serving: Serving): Evaluator {
  const evaluate = serving.part.attempt((): Evaluator => {
    const index = field.get('variation');
    if (!index.present) return compileRollout(field.get('rollout'), serving);
    const result = variationResult(index, serving);
    return () => result;
  });
  return evaluate ?? serving.part.serveError();
}

function compileRollout(rollout: Field, serving: Serving): Evaluator {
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
      end: (end = Math.fround(end + shareOf(item.get('weight')))),
    }));
  // Weights that fall short of the whole leave the rest to the last variation.
  const last =
    ranges.at(-1) ?? rollout.fail('has a rollout with no variations.');
  const seed = rollout.get('seed').optional?.integer();
  const isExperiment = rollout.get('kind').value === 'experiment';
  const bucketOf = compileBucket({
    prefix: seed === undefined ? saltedPrefix(part.key, flag) : `${seed}.`,
    kind: rollout.get('contextKind'),
    by: isExperiment ? undefined : rollout.get('bucketBy'),
    hasher: scope.compilation.hasher,
  });
  return (context) => {
    const bucket = bucketOf(context) ?? 0;
    for (const range of ranges) if (bucket < range.end) return range.result;
    return last.result;
  };
}
