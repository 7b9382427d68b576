import type { Place } from '../place.ts';
import { quote, type Findings } from './findings.ts';
import { checkWildcard } from './operands.ts';

export function* lintFlagsmith(
  document: Place,
  findings: Findings,
): Iterable<void> {
  const segments = document.get('project').get('segments');
  for (const segment of segments.parts('segment', 'name')) {
    checkRule(segment, findings);
    yield;
  }
}

function checkRule(rule: Place, findings: Findings): void {
  for (const nested of rule.get('rules').items()) checkRule(nested, findings);
  for (const condition of rule.get('conditions').items()) {
    const operator = condition.get('operator').text;
    const value = condition.get('value');
    if (operator.endsWith('CONTAINS')) {
      const operators = {
        startsWith: operator,
        endsWith: operator,
        contains: operator,
      };
      checkWildcard(value, operators, findings);
    } else if (operator === 'IN' && /^[^[].*, /.test(value.text)) {
      findings.warn(
        value,
        `has a space after a comma, which counts as part of the next value. Write ${quote(value.text.replace(/, +/g, ','))}.`,
      );
    }
  }
}
