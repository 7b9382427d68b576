import type { Field } from '../../compiler/field.ts';
import { quote } from '../../compiler/problem.ts';
import { didYouMean } from '../../compiler/suggestion.ts';
import { isList } from '../../json.ts';
import type { FlagValue } from '../../result.ts';
import type { Ramp, Rule, Stage } from './stages.ts';

type Variations = Stage['variations'];

/**
 * Lists the vendor's validations of a flag. It does not look
 * at scheduled steps or disabled rules. Each check throws `CompileError`.
 */
export function listChecks(flag: Field, stage: Stage): (() => void)[] {
  const { variations, defaultRule } = stage;
  const names = new Set<string>();
  const checkTargeting = (rule: Rule): void => {
    const { field, name = '', query, isDisabled } = rule;
    if (name !== '' && names.has(name)) {
      field.get('name').fail(`has two rules named ${quote(name)}.`);
    }
    names.add(name);
    if (isDisabled) return;
    if (!query) field.get('query').expected('text');
    checkRule(rule, variations);
  };
  const checkValues = checkVariations.bind(undefined, flag.get('variations'));
  // Without variations, every rule would repeat that error.
  if (variations.size === 0) return [checkValues];
  return [
    checkValues,
    ...stage.rules.map((rule) => checkTargeting.bind(undefined, rule)),
    checkRule.bind(undefined, defaultRule, variations),
  ];
}

/** The value of the variation that `field` names. */
export function variationValue(
  field: Field,
  variations: Variations,
  name: string = field.text(),
): FlagValue {
  const hint = (): string =>
    didYouMean(name, variations.keys()) ||
    ` They are ${quote([...variations.keys()])}.`;
  return readValue(
    variations.get(name) ??
      field.fail(
        `serves ${quote(name)}, which is not one of its variations.${hint()}`,
      ),
  );
}

export function servesNothing({ field }: Rule): never {
  return field.fail(
    'has a rule that serves nothing. Give it a "variation", a "percentage" or a "progressiveRollout".',
  );
}

function readValue(variation: Field): FlagValue {
  return (
    variation.value ??
    variation.expected('a boolean, text, a number, a list or a map')
  );
}

function checkVariations(field: Field): void {
  const [first, ...others] = field.members();
  if (!first) return field.expected('a map with at least one value');
  const describeType = (variation: Field): string =>
    isList(variation.value) ? 'list' : typeof readValue(variation);
  const type = describeType(first);
  for (const other of others) {
    if (describeType(other) === type) continue;
    other.fail(
      `has variations of different types: ${quote(first.key)} is of type ${type} and ${quote(other.key)} of type ${describeType(other)}.`,
    );
  }
}

function checkRule(rule: Rule, variations: Variations): void {
  const { field, percentages, ramp, variation } = rule;
  if (percentages) {
    let sum = 0;
    for (const share of percentages) {
      variationValue(share, variations, share.key);
      sum += share.number();
    }
    if (sum === 0)
      field.get('percentage').fail('has percentages that sum to 0.');
  }
  if (ramp) checkRamp(ramp, variations);
  if (!percentages && !ramp) {
    variationValue(variation ?? servesNothing(rule), variations);
  }
}

function checkRamp(
  { field, initial, end }: Ramp,
  variations: Variations,
): void {
  for (const name of ['initial', 'end']) {
    variationValue(field.get(name).get('variation'), variations);
  }
  const first = initial.percentage?.number() ?? 0;
  const last = end.percentage?.number() ?? 0;
  if (last < first) {
    (end.percentage ?? field.get('end')).fail(
      `has a progressive rollout that falls from ${first} to ${last} percent. Give its end a percentage of at least ${first}.`,
    );
  }
}
