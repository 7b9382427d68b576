import type { Field } from '../../compiler/field.ts';
import {
  readyResult,
  type Context,
  type Evaluator,
  type Reason,
  type Result,
} from '../../result.ts';
import { allHold, compileConditions, type Condition } from './condition.ts';
import { readValue, type Config, type Setting } from './config.ts';
import { Attribute, hasUser, toText } from './user.ts';

/** A result, or the way to one. */
type Outcome<Found = Result> = Result | Evaluator<Found>;

interface Rule {
  readonly conditions: readonly Condition[];
  /** Gives `undefined` to pass on to the next rule. */
  readonly serve: Outcome<Result | undefined>;
}

function resolve<Found>(
  outcome: Outcome<Found>,
  context: Context,
  now: number,
): Result | Found {
  return typeof outcome === 'function' ? outcome(context, now) : outcome;
}

/**
 * A fault in a setting fails only the evaluations that reach it, as in
 * ConfigCat's SDKs.
 */
export function compileSetting(setting: Setting, config: Config): Evaluator {
  const { field } = setting;
  const rules = field
    .get('r')
    .items()
    .map((rule, index) =>
      compileRule(rule, `rule ${String(index + 1)}`, setting, config),
    );
  const split =
    field.get('p').items().length > 0
      ? compilePercentages(field.get('p'), undefined, setting, config)
      : undefined;
  const isStatic = rules.length === 0 && !split;
  const otherwise = compileServed(
    field,
    setting,
    isStatic ? 'STATIC' : 'DEFAULT',
  );
  return (context, now) => {
    for (const { conditions, serve } of rules) {
      if (!allHold(conditions, context, now)) continue;
      const result = resolve(serve, context, now);
      if (result) return result;
    }
    return split?.(context, now) ?? resolve(otherwise, context, now);
  };
}

function compileServed(
  field: Field,
  setting: Setting,
  reason: Reason,
  rule?: string,
): Outcome {
  return setting.part.failWhenReached(() => {
    const value = readValue(field.get('v'), setting.field);
    const variant = field.get('i').optional?.text();
    return readyResult({ value, variant, reason, rule });
  });
}

function compileRule(
  field: Field,
  name: string,
  setting: Setting,
  config: Config,
): Rule {
  const conditions = compileConditions(field.get('c'), setting.part, config);
  const serve = setting.part.failWhenReached(() => {
    const served = field.get('s');
    const options = field.get('p');
    if (served.present && !options.present) {
      return compileServed(served, setting, 'TARGETING_MATCH', name);
    }
    if (!served.present && options.items().length > 0) {
      return compilePercentages(options, name, setting, config);
    }
    return field.fail(`needs either "s" or "p" in ${name}.`);
  });
  return { conditions, serve };
}

function compilePercentages(
  options: Field,
  rule: string | undefined,
  setting: Setting,
  config: Config,
): Evaluator<Result | undefined> {
  const { part, field } = setting;
  const ranges: { end: number; serve: Outcome }[] = [];
  const beyond = part.failWhenReached<Evaluator<Result | undefined>>(() => {
    let end = 0;
    for (const option of options.items()) {
      const percent = option.get('p').integer();
      if (percent < 0) option.get('p').expected('a percentage');
      end = Math.min(100, end + percent);
      ranges.push({
        end,
        serve: compileServed(option, setting, 'SPLIT', rule),
      });
    }
    if (end < 100) options.fail('has percentages that sum to under 100.');
    return () => undefined;
  });

  const named = field.get('a').optional?.text() ?? '';
  const isIdentifier = named === '' || named === 'Identifier';
  const attribute = new Attribute(isIdentifier ? 'Identifier' : named);
  const sha1 = config.compilation.hasher.sha1After(part.key);
  return (context, now) => {
    // A user without an identifier has the empty one.
    const text =
      toText(attribute.of(context)) ??
      (isIdentifier && hasUser(context) ? '' : undefined);
    if (text === undefined) return undefined;
    const bucket = ((sha1(text)[0] ?? 0) >>> 4) % 100;
    for (const { end, serve } of ranges) {
      if (bucket < end) return resolve(serve, context, now);
    }
    return beyond(context, now);
  };
}
