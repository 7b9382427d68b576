import type { Place } from '../place.ts';
import type { Findings } from './findings.ts';
import { checkCommas, checkWildcard, isAddressPattern } from './operands.ts';

/** The comparators on lists of cleartext, by number. An odd one negates the one before. */
const oneOf = [0, 1];
const comparesParts = [2, 3, 30, 31, 32, 33];

export function* lintConfigCat(
  document: Place,
  findings: Findings,
): Iterable<void> {
  const conditions = [
    ...document
      .get('f')
      .parts('flag')
      .flatMap((setting) => setting.get('r').items())
      .flatMap((rule) => rule.get('c').items())
      .map((condition) => condition.get('u')),
    ...document
      .get('s')
      .parts('segment', 'n')
      .flatMap((segment) => segment.get('r').items()),
  ];
  for (const condition of conditions) {
    checkCondition(condition, findings);
    yield;
  }
}

function checkCondition(condition: Place, findings: Findings): void {
  const comparator = condition.get('c').value;
  if (typeof comparator !== 'number') return;
  const isPartial = comparesParts.includes(comparator);
  if (!isPartial && !oneOf.includes(comparator)) return;
  const not = comparator % 2 === 1 ? 'NOT ' : '';
  const operators = {
    startsWith: `${not}STARTS WITH ANY OF`,
    endsWith: `${not}ENDS WITH ANY OF`,
    contains: `${not}CONTAINS ANY OF`,
  };
  for (const item of condition.get('l').items()) {
    checkCommas(item, findings);
    if (isPartial || isAddressPattern(item.text)) {
      checkWildcard(item, operators, findings);
    }
  }
}
