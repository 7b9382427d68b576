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

/** Returns `undefined` if the rule does not apply, so that the next is tried. */
type Rule = Evaluator<Result | undefined>;

/**
 * An error in a setting fails only the evaluations that reach it, as in
 * ConfigCat's SDKs.
 */
export function compileSetting(setting: Setting, config: Config): Evaluator {
  const { field } = setting;
  const rules = field
    .get('r')
    .items()
    .map((rule, index) =>
      compileRule(rule, `rule ${index + 1}`, setting, config),
    );
  if (field.get('p').items().length > 0) {
    rules.push(compilePercentages(field.get('p'), undefined, setting, config));
  }
  const reason = rules.length > 0 ? 'DEFAULT' : 'STATIC';
  const otherwise = compileServed(field, setting, reason);
  return (context, now) => {
    for (const rule of rules) {
      const result = rule(context, now);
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
): Rule {
  const holds = compileConditions(field.get('c'), setting.part, config);
  const serve = setting.part.failWhenReached((): Rule => {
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
  list: Field,
  rule: string | undefined,
  setting: Setting,
  config: Config,
): Rule {
  const { part, field } = setting;
  const ranges: { end: number; serve: Evaluator }[] = [];
  const fail = part.failWhenReached(() => {
    let end = 0;
    for (const option of list.items()) {
      const percent = option.get('p').integer();
      if (percent < 0) option.get('p').expected('a percentage');
      end = Math.min(100, end + percent);
      const serve = compileServed(option, setting, 'SPLIT', rule);
      ranges.push({ end, serve });
    }
    if (end < 100) list.fail('has percentages that sum to under 100.');
    return undefined;
  });

  const named = field.get('a').optional?.text() ?? '';
  const attribute = named === '' ? 'Identifier' : named;
  const read = attributeReader(attribute);
  const { hasher } = config.compilation;
  const { key } = part;
  return (context, now) => {
    // A user without an identifier has the empty one.
    const text =
      toText(read(context)) ??
      (attribute === 'Identifier' && hasUser(context) ? '' : undefined);
    if (text === undefined) return undefined;
    const word = hasher.start().text(key).text(text).sha1()[0] ?? 0;
    const bucket = (word >>> 4) % 100;
    for (const { end, serve } of ranges) {
      if (bucket < end) return serve(context, now);
    }
    return fail?.(context, now);
  };
}
