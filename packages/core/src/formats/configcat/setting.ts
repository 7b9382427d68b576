import type { Field } from '../../compiler/field.ts';
import {
  readyResult,
  type Evaluator,
  type Reason,
  type Result,
} from '../../result.ts';
import { compileConditions } from './condition.ts';
import { readValue, type Config, type Setting } from './config.ts';
import { attributeReader, hasUser, toText } from './user.ts';

/** Gives `undefined` to pass on to the next rule. */
type Step = Evaluator<Result | undefined>;

/**
 * A fault in a setting fails only the evaluations that reach it, as in
 * ConfigCat's SDKs.
 */
export function compileSetting(setting: Setting, config: Config): Evaluator {
  const { field } = setting;
  const steps = field
    .get('r')
    .items()
    .map((rule, index) =>
      compileRule(rule, `rule ${String(index + 1)}`, setting, config),
    );
  if (field.get('p').items().length > 0) {
    steps.push(compilePercentages(field.get('p'), undefined, setting, config));
  }
  if (steps.length === 0) return compileServed(field, setting, 'STATIC');

  const otherwise = compileServed(field, setting, 'DEFAULT');
  return (context, now) => {
    for (const step of steps) {
      const result = step(context, now);
      if (result) return result;
    }
    return otherwise(context, now);
  };
}

function compileServed(
  field: Field,
  setting: Setting,
  reason: Reason,
  rule?: string,
): Evaluator {
  return setting.part.failWhenReached(() => {
    const value = readValue(field.get('v'), setting.field);
    const variant = field.get('i').optional?.text();
    const result = readyResult({ value, variant, reason, rule });
    return () => result;
  });
}

function compileRule(
  field: Field,
  name: string,
  setting: Setting,
  config: Config,
): Step {
  const holds = compileConditions(field.get('c'), setting.part, config);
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
  return (context, now) =>
    holds(context, now) ? serve(context, now) : undefined;
}

function compilePercentages(
  options: Field,
  rule: string | undefined,
  setting: Setting,
  config: Config,
): Step {
  const { part, field } = setting;
  const byBucket: Evaluator[] = [];
  const beyond = part.failWhenReached<Result | undefined>(() => {
    for (const option of options.items()) {
      const percent = option.get('p').integer();
      if (percent < 0) option.get('p').expected('a percentage');
      const serve = compileServed(option, setting, 'SPLIT', rule);
      const end = Math.min(100, byBucket.length + percent);
      while (byBucket.length < end) byBucket.push(serve);
    }
    if (byBucket.length < 100)
      options.fail('has percentages that sum to under 100.');
    return () => undefined;
  });

  const named = field.get('a').optional?.text() ?? '';
  const attribute = named === '' ? 'Identifier' : named;
  const read = attributeReader(attribute);
  const { hasher } = config.compilation;
  return (context, now) => {
    // A user without an identifier has the empty one.
    const text =
      toText(read(context)) ??
      (attribute === 'Identifier' && hasUser(context) ? '' : undefined);
    if (text === undefined) return undefined;
    const word = hasher.start().text(part.key).text(text).sha1()[0] ?? 0;
    return (byBucket[(word >>> 4) % 100] ?? beyond)(context, now);
  };
}
