import { parseIsoTime } from '@flagrelay/core';
import type { Place } from '../place.ts';
import { quote, type Findings } from './findings.ts';
import {
  checkCommas,
  checkCompactDate,
  checkWildcard,
  isAddressPattern,
  type TextOperators,
} from './operands.ts';
import { areNames, checkAlternatives, checkName } from './values.ts';

const equalities = new Set(['eq', 'ne', 'in', 'not_in']);
const textComparison = /^(?:not_)?(?:contains|starts_with|ends_with)$/;

const builtInAttributes: readonly [RegExp, string][] = [
  [/^\$\{?(?:now|today)(?:\}|\(\))?$/i, '$now'],
  [/^\$?targeting[-_ ]?key$/i, 'targetingKey'],
];

export function checkCondition(condition: Place, findings: Findings): void {
  if (condition.isList) {
    const conditions = condition.items();
    for (const each of conditions) checkCondition(each, findings);
    if (condition.step !== 'any') checkRanges(conditions, findings);
  } else if (condition.has('attribute')) checkComparison(condition, findings);
  else {
    for (const member of condition.members()) {
      if (typeof member.value === 'object') checkCondition(member, findings);
      else checkName(member, findings);
    }
  }
}

export function checkAttribute(attribute: Place, findings: Findings): void {
  const { text } = attribute;
  const meant = builtInAttributes.find(([pattern]) => pattern.test(text))?.[1];
  if (meant === undefined || meant === text) return;
  findings.warn(
    attribute,
    `reads ${quote(text)}, which is not built in, so only a context with that very key has it. Did you mean ${quote(meant)}?`,
  );
}

function checkComparison(condition: Place, findings: Findings): void {
  const attribute = condition.get('attribute');
  const op = condition.get('op').text;
  const value = condition.get('value');
  const operands = value.oneOrMore();
  checkAttribute(attribute, findings);
  if (equalities.has(op)) checkAlternatives(operands, attribute.text, findings);
  const holdsNames = areNames(attribute.text, operands);
  for (const operand of operands) {
    if (op === 'before' || op === 'after') {
      checkCompactDate(operand, 'seconds', findings);
    } else if (op === 'matches') checkSlashes(operand, findings);
    else if (equalities.has(op) || textComparison.test(op)) {
      const needsList = op.endsWith('in') && !value.isList;
      checkCommas(operand, findings, { needsList });
      if (!equalities.has(op) || holdsNames) {
        checkName(operand, findings);
      }
      if (!equalities.has(op) || isAddressPattern(operand.text)) {
        checkWildcard(operand, nameTextOperators(op), findings);
      }
    }
  }
}

function nameTextOperators(op: string): TextOperators {
  const prefix = op.startsWith('n') ? 'not_' : '';
  return {
    startsWith: `${prefix}starts_with`,
    endsWith: `${prefix}ends_with`,
    contains: `${prefix}contains`,
  };
}

/** No text has a slash before its start or after its end. */
function checkSlashes(pattern: Place, findings: Findings): void {
  const [, inner = '', flag] = /^\/(.+)\/(i?)$/.exec(pattern.text) ?? [];
  if (!/^\^|[^\\]\$$/.test(inner)) return;
  findings.warn(
    pattern,
    `has a pattern between slashes, which count as part of it, so it never matches. Write ${quote(flag ? `(?i)${inner}` : inner)}.`,
  );
}

/** Warns of a lower bound above an upper one, among conditions that must all hold. */
function checkRanges(conditions: readonly Place[], findings: Findings): void {
  const lowerBounds = new Map(
    listBounds(conditions, /^(?:gte?|after)$/).map((it) => [it.name, it.bound]),
  );
  for (const upper of listBounds(conditions, /^(?:lte?|before)$/)) {
    if ((lowerBounds.get(upper.name) ?? -Infinity) <= upper.bound) continue;
    findings.warn(
      upper.condition,
      `has a range of ${quote(upper.name)} that ends before it starts, so it never matches. Swap the two values, or put the conditions under "any".`,
    );
  }
}

function listBounds(
  conditions: readonly Place[],
  operators: RegExp,
): { condition: Place; name: string; bound: number }[] {
  return conditions.flatMap((condition) => {
    if (!operators.test(condition.get('op').text)) return [];
    const { value, text } = condition.get('value');
    const bound = typeof value === 'number' ? value * 1000 : parseIsoTime(text);
    const name = condition.get('attribute').text;
    return bound === undefined ? [] : { condition, name, bound };
  });
}
