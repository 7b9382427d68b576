import type { Field } from '../../compiler/field.ts';
import { readTime } from './shape.ts';

/** One end of a progressive rollout. */
export interface RampEnd {
  readonly variation: Field | undefined;
  readonly percentage: Field | undefined;
  readonly date: Field | undefined;
}

export interface Ramp {
  readonly field: Field;
  readonly initial: RampEnd;
  readonly end: RampEnd;
}

/** A rule. Once steps have edited it, its fields come from several places. */
export interface Rule {
  readonly field: Field;
  readonly name: string | undefined;
  readonly isDisabled: boolean | undefined;
  readonly query: Field | undefined;
  readonly variation: Field | undefined;
  /** Each is named after its variation. */
  readonly percentages: readonly Field[] | undefined;
  readonly ramp: Ramp | undefined;
}

/** What a flag is from one moment until the next scheduled step. */
export interface Stage {
  readonly from: number;
  readonly isDisabled: boolean;
  /** The first and the last moment of the experiment. */
  readonly start: number;
  readonly end: number;
  readonly variations: ReadonlyMap<string, Field>;
  readonly rules: readonly Rule[];
  readonly defaultRule: Rule;
}

/** The flag as it is written, and then after each step, in date order. */
export function buildStages(flag: Field): [Stage, ...Stage[]] {
  const defaultRule = flag.get('defaultRule');
  if (!defaultRule.present) defaultRule.expected('a rule');
  const blank: Stage = {
    from: -Infinity,
    isDisabled: false,
    start: -Infinity,
    end: Infinity,
    variations: new Map(),
    rules: [],
    defaultRule: readRule(defaultRule),
  };
  const first = { ...edit(flag, blank), defaultRule: blank.defaultRule };
  let stage: Stage = first;
  const steps = flag
    .get('scheduledRollout')
    .items()
    .filter((step) => step.has('date'))
    .map((step) => ({ step, from: readTime(step.get('date')) }))
    .sort((left, right) => left.from - right.from);
  const later = steps.map(
    ({ step, from }) => (stage = edit(step, { ...stage, from })),
  );
  return [first, ...later];
}

export function readRule(field: Field): Rule {
  const ramp = field.get('progressiveRollout').optional;
  const readEnd = (end: Field): RampEnd => ({
    variation: end.optional?.get('variation').optional,
    percentage: end.optional?.get('percentage').optional,
    date: end.optional?.get('date').optional,
  });
  return {
    field,
    name: field.get('name').optional?.text(),
    isDisabled: field.get('disable').optional?.boolean(),
    query: field.get('query').optional,
    variation: field.get('variation').optional,
    percentages: field.get('percentage').optional?.members(),
    ramp: ramp && {
      field: ramp,
      initial: readEnd(ramp.get('initial')),
      end: readEnd(ramp.get('end')),
    },
  };
}

function edit(step: Field, stage: Stage): Stage {
  const readExperimentTime = (name: string): number | undefined => {
    const field = step.get('experimentation').optional?.get(name).optional;
    return field && readTime(field);
  };
  const added = step.get('variations').members();
  const defaultRule = step.get('defaultRule').optional;
  return {
    from: stage.from,
    isDisabled: step.get('disable').optional?.boolean() ?? stage.isDisabled,
    start: readExperimentTime('start') ?? stage.start,
    end: readExperimentTime('end') ?? stage.end,
    variations:
      added.length > 0
        ? byKey([...stage.variations.values(), ...added])
        : stage.variations,
    rules: editRules(stage.rules, step.get('targeting').items().map(readRule)),
    defaultRule: defaultRule
      ? editRule(stage.defaultRule, readRule(defaultRule))
      : stage.defaultRule,
  };
}

/** An edit changes the rules that have its name, or else becomes the last. */
function editRules(rules: readonly Rule[], edits: readonly Rule[]): Rule[] {
  const named = new Map(edits.map((change) => [change.name, change]));
  const used = new Set<string>();
  const edited = rules.map((rule) => {
    const change = named.get(rule.name ?? '');
    if (change) used.add(rule.name ?? '');
    return change ? editRule(rule, change) : rule;
  });
  return [...edited, ...edits.filter(({ name }) => !used.has(name ?? ''))];
}

function editRule(rule: Rule, change: Rule): Rule {
  const editEnd = (end: RampEnd | undefined, to: RampEnd): RampEnd => ({
    variation: to.variation ?? end?.variation,
    percentage: to.percentage ?? end?.percentage,
    date: to.date ?? end?.date,
  });
  const { percentages, ramp } = change;
  return {
    field: change.field,
    name: rule.name,
    isDisabled: change.isDisabled ?? rule.isDisabled,
    query: change.query ?? rule.query,
    variation: change.variation ?? rule.variation,
    // A negative percentage takes its variation out of the split.
    percentages: percentages
      ? [
          ...byKey([...(rule.percentages ?? []), ...percentages]).values(),
        ].filter((share) => share.number() >= 0)
      : rule.percentages,
    ramp: ramp
      ? {
          field: ramp.field,
          initial: editEnd(rule.ramp?.initial, ramp.initial),
          end: editEnd(rule.ramp?.end, ramp.end),
        }
      : rule.ramp,
  };
}

function byKey(fields: readonly Field[]): Map<string, Field> {
  return new Map(fields.map((field) => [field.key, field]));
}
