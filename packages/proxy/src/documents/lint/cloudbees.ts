import { isObject, type JsonValue } from '@flagrelay/core';
import { Place } from '../place.ts';
import type { Findings } from './findings.ts';
import { checkCommas } from './operands.ts';
import { checkReachable } from './rules.ts';
import { checkAlternatives } from './values.ts';

const conditionParts = ['group', 'dependency', 'property', 'version'];

export function* lintCloudbees(
  document: Place,
  findings: Findings,
): Iterable<void> {
  const key = document.get('flag').text;
  const experiments = key
    ? [new Place(document.value, undefined, '', { kind: 'flag', key })]
    : document.get('experiments').parts('flag', 'flag');
  for (const experiment of experiments) {
    const values = [experiment.get('availableValues').items()];
    for (const each of [experiment, ...experiment.get('platforms').items()]) {
      const conditions = each.get('conditions').items();
      checkReachable(conditions, readCondition, findings);
      values.push(listValues(each), conditions.flatMap(listValues));
    }
    checkAlternatives(values.flat(), experiment.owner?.key ?? '', findings);
    checkOperands(experiment, findings);
    yield;
  }
  for (const group of document.get('target_groups').parts('group', 'name')) {
    checkOperands(group, findings);
    yield;
  }
}

function listValues(holder: Place): Place[] {
  const value = holder.get('value');
  return value.isList ? value.items().map((it) => it.get('option')) : [value];
}

function readCondition({ value }: Place): JsonValue | undefined {
  if (!isObject(value)) return null;
  const parts = Object.entries(value).filter(([key]) => key !== 'value');
  const isForSome = parts.some(([key]) => conditionParts.includes(key));
  return isForSome ? Object.fromEntries(parts) : undefined;
}

function checkOperands(place: Place, findings: Findings): void {
  const operator = place.get('operator').text;
  if (['eq', 'ne', 'in-array'].includes(operator)) {
    const operand = place.get('operand');
    const name = place.get('property').text || place.get('name').text;
    checkAlternatives(operand.oneOrMore(), name, findings);
    if (operator !== 'in-array') return;
    for (const item of operand.oneOrMore()) {
      checkCommas(item, findings, { needsList: !operand.isList });
    }
  } else for (const child of place.children()) checkOperands(child, findings);
}
