import type { Field } from '../../compiler/field.ts';
import { readyResult, type Evaluator, type Reason } from '../../result.ts';
import { compileConditions } from './condition.ts';
import { readValue, type Config, type Setting } from './config.ts';
import { Branch, evaluatorOf, Split, type Node, type Option } from './graph.ts';

/** Makes a node once it is known what comes after it. */
type Link = (next: Node) => Node;

/**
 * A fault in a setting fails only the evaluations that reach it, as in
 * ConfigCat's SDKs.
 */
export function compileSetting(setting: Setting, config: Config): Evaluator {
  const { field } = setting;
  const links = field
    .get('r')
    .items()
    .map((rule, index) =>
      compileRule(rule, `rule ${String(index + 1)}`, setting, config),
    );
  if (field.get('p').items().length > 0) {
    links.push(compilePercentages(field.get('p'), undefined, setting, config));
  }
  const last = compileServed(
    field,
    setting,
    links.length > 0 ? 'DEFAULT' : 'STATIC',
  );
  return evaluatorOf(links.reduceRight<Node>((next, link) => link(next), last));
}

function compileServed(
  field: Field,
  setting: Setting,
  reason: Reason,
  rule?: string,
): Node {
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
): Link {
  const conditions = compileConditions(field.get('c'), setting.part, config);
  const outcome = setting.part.failWhenReached((): { link: Link } => {
    const served = field.get('s');
    const options = field.get('p');
    if (served.present && !options.present) {
      const node = compileServed(served, setting, 'TARGETING_MATCH', name);
      return { link: () => node };
    }
    if (!served.present && options.items().length > 0) {
      return { link: compilePercentages(options, name, setting, config) };
    }
    return field.fail(`needs either "s" or "p" in ${name}.`);
  });
  return (next) =>
    conditions.reduceRight<Node>(
      (ifSo, holds) => new Branch(holds, ifSo, next),
      'link' in outcome ? outcome.link(next) : outcome,
    );
}

function compilePercentages(
  list: Field,
  rule: string | undefined,
  setting: Setting,
  config: Config,
): Link {
  const { part, field } = setting;
  const options: Option[] = [];
  const fault = part.failWhenReached(() => {
    let end = 0;
    for (const option of list.items()) {
      const percent = option.get('p').integer();
      if (percent < 0) option.get('p').expected('a percentage');
      end = Math.min(100, end + percent);
      options.push({
        end,
        serve: compileServed(option, setting, 'SPLIT', rule),
      });
    }
    if (end < 100) list.fail('has percentages that sum to under 100.');
    return undefined;
  });
  if (fault) options.push({ end: 100, serve: fault });

  const named = field.get('a').optional?.text() ?? '';
  const attribute = config.attribute(named === '' ? 'Identifier' : named);
  const { hasher } = config.compilation;
  return (next) => new Split(hasher, part.key, attribute, options, next);
}
