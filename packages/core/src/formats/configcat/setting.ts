import type { Field } from '../../compiler/field.ts';
import {
  createResult,
  type Evaluator,
  type Predicate,
  type Reason,
  type Result,
} from '../../result.ts';
import { compileConditions } from './condition.ts';
import { readValue, type Config, type Setting } from './config.ts';
import { attributeReader, hasUser, toText } from './user.ts';

/** Returns `undefined` if it cannot place the user, so that the next rule is tried. */
type Serve = Evaluator<Result | undefined>;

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
  const options = field.get('p');
  const split =
    options.items().length > 0
      ? compilePercentages(options, undefined, setting, config)
      : undefined;
  const reason = rules.length > 0 || split ? 'DEFAULT' : 'STATIC';
  const otherwise = compileServed(field, setting, reason);
  return (context, now) => {
    for (const { when, serve } of rules) {
      const result = when(context, now) && serve(context, now);
      if (result) return result;
    }
    return split?.(context, now) ?? otherwise(context, now);
  };
}

function compileServed(
  field: Field,
  setting: Setting,
  reason: Reason,
  rule?: string,
): Evaluator {
  return setting.part.compileOrDeferError(() => {
    const value = readValue(field.get('v'), setting.field);
    const variant = field.get('i').optional?.text();
    const result = createResult({ value, variant, reason, rule });
    return () => result;
  });
}

function compileRule(
  field: Field,
  name: string,
  setting: Setting,
  config: Config,
): { when: Predicate; serve: Serve } {
  const when = compileConditions(field.get('c'), setting.part, config);
  const serve = setting.part.compileOrDeferError((): Serve => {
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
  return { when, serve };
}

function compilePercentages(
  list: Field,
  rule: string | undefined,
  setting: Setting,
  config: Config,
): Serve {
  const { part, field } = setting;
  const ranges: { end: number; serve: Evaluator }[] = [];
  const fail = part.compileOrDeferError(() => {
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
    return fail ? fail(context, now) : undefined;
  };
}
