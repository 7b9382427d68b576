import type { JsonValue } from '@flagrelay/core';
import type { Place } from '../place.ts';
import type { Findings } from './findings.ts';
import {
  checkCommas,
  checkCompactDate,
  checkWildcard,
  isAddressPattern,
} from './operands.ts';
import { checkReachable } from './rules.ts';
import { checkAlternatives } from './values.ts';

const textOperators = {
  startsWith: 'startsWith',
  endsWith: 'endsWith',
  contains: 'contains',
};

export function* lintLaunchDarkly(
  document: Place,
  findings: Findings,
): Iterable<void> {
  for (const flag of document.get('flagValues').parts('flag')) {
    checkAlternatives([flag], flag.key, findings);
    yield;
  }
  const flags = document.get('flags').parts('flag');
  for (const flag of flags) {
    checkAlternatives(flag.get('variations').items(), flag.key, findings);
    checkReachable(flag.get('rules').items(), readClauses, findings);
    yield;
  }
  for (const part of [...flags, ...document.get('segments').parts('segment')]) {
    for (const rule of part.get('rules').items()) {
      for (const clause of rule.get('clauses').items()) {
        checkClause(clause, findings);
      }
    }
    yield;
  }
}

function readClauses(rule: Place): JsonValue | undefined {
  const clauses = rule.get('clauses');
  return clauses.items().length > 0 ? clauses.value : undefined;
}

function checkClause(clause: Place, findings: Findings): void {
  const op = clause.get('op').text;
  const values = clause.get('values').items();
  const comparesParts = Object.hasOwn(textOperators, op);
  if (op === 'in') {
    checkAlternatives(values, clause.get('attribute').text, findings);
  }
  for (const value of values) {
    if (op === 'before' || op === 'after') {
      const write = (_: string, time: number): string =>
        JSON.stringify(new Date(time));
      checkCompactDate(value, 'milliseconds', findings, write);
    } else if (op === 'in' || comparesParts) {
      checkCommas(value, findings);
      if (comparesParts || isAddressPattern(value.text)) {
        checkWildcard(value, textOperators, findings);
      }
    }
  }
}
