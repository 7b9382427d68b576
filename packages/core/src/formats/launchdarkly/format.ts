import { reportCycles } from '../../compiler/dependencies.ts';
import type { Field } from '../../compiler/field.ts';
import type { Flag, Format } from '../../compiler/format.ts';
import { quote } from '../../compiler/problem.ts';
import { mapInSteps } from '../../compiler/steps.ts';
import { isList, isObject } from '../../json.ts';
import { createResult, type Evaluator } from '../../result.ts';
import { validateContext } from './context.ts';
import { compileFlag } from './flag.ts';
import type { Scope } from './scope.ts';
import { compileSegment } from './segment.ts';

/** What LaunchDarkly's `/sdk/latest-all` sends, and its `flagValues` files. */
export const launchdarkly: Format = {
  detect({ flags, segments, flagValues }) {
    if (!isObject(flags)) return isObject(flagValues);
    const all = Object.values(flags);
    if (all.length === 0) return isObject(segments) || isObject(flagValues);
    return all.some(
      (flag) => isObject(flag) && (isList(flag.variations) || flag.deleted),
    );
  },

  *compile(document, compilation) {
    if (!document.has('flagValues')) document.get('flags').map();
    const constants = document.get('flagValues').members();
    for (const field of constants) {
      if (document.get('flags').has(field.key)) {
        field.fail(`has ${quote(field.key)} in both "flags" and "flagValues".`);
      }
    }
    const scope: Scope = {
      compilation,
      segments: yield* compilation.declareAll(
        'segment',
        live(document.get('segments')),
      ),
      flags: yield* compilation.declareAll('flag', [
        ...live(document.get('flags')),
        ...constants,
      ]),
    };

    for (const segment of scope.segments.values()) {
      segment.define(() => compileSegment(segment.field, segment.part, scope));
      yield;
    }
    const checkContext = compilation.cache.memoize(validateContext);
    const flags = yield* mapInSteps(scope.flags.values(), (flag): Flag => {
      const { field, part } = flag;
      const isConstant = field.path[0] === 'flagValues';
      const evaluate = flag.define(() =>
        isConstant ? compileConstant(field) : compileFlag(field, part, scope),
      );
      return {
        part,
        evaluate: (context, now) =>
          checkContext(context, now) ?? evaluate(context, now),
        client: !isConstant && isClientSide(field),
        track: true,
      };
    });
    yield* reportCycles(compilation.parts);
    return flags;
  },
};

/** The members of a map, without the tombstones of deleted ones. */
function live(map: Field): Field[] {
  return map
    .members()
    .filter(({ value }) => !isObject(value) || value.deleted !== true);
}

function compileConstant({ value }: Field): Evaluator {
  const result = createResult({
    value: value ?? undefined,
    variant: '0',
    reason: 'STATIC',
  });
  return () => result;
}

function isClientSide({ value: flag }: Field): boolean {
  if (!isObject(flag)) return false;
  const { clientSideAvailability: availability, clientSide } = flag;
  return (
    (isObject(availability) ? availability.usingEnvironmentId : clientSide) ===
    true
  );
}
