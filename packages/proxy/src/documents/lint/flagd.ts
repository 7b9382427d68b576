import type { Place } from '../place.ts';
import type { Findings } from './findings.ts';
import {
  checkCommas,
  checkCompactDate,
  checkWildcard,
  isAddressPattern,
} from './operands.ts';
import { areNames, checkAlternatives, checkName } from './values.ts';

const textOperators = {
  startsWith: 'starts_with',
  endsWith: 'ends_with',
  contains: 'in',
};

export function* lintFlagd(
  document: Place,
  findings: Findings,
): Iterable<void> {
  const flags = document.get('flags');
  for (const flag of flags.parts('flag', flags.isList ? 'key' : undefined)) {
    checkAlternatives(flag.get('variants').members(), flag.key, findings);
    checkSwitches(flag, findings);
    checkLogic(flag.get('targeting'), findings);
    yield;
  }
  for (const evaluator of document.get('$evaluators').parts('evaluator')) {
    checkLogic(evaluator, findings);
    yield;
  }
}

/** Warns of other products' ways to switch a flag off, which flagd ignores. */
function checkSwitches(flag: Place, findings: Findings): void {
  if (flag.get('state').value === 'DISABLED') return;
  const switches = [
    [flag.get('enabled'), false],
    [flag.get('disable'), true],
    [flag.get('disabled'), true],
    [flag.get('metadata').get('state'), 'DISABLED'],
  ] as const;
  for (const [place, off] of switches) {
    if (place.value !== off) continue;
    const message = `is not switched off by this. Remove it, and set the flag's own "state" to DISABLED.`;
    findings.warn(place, message, true);
  }
}

/** Checks the constants that JSONLogic compares with an attribute. */
function checkLogic(rule: Place, findings: Findings): void {
  for (const child of rule.children()) {
    if (typeof child.value !== 'object') continue;
    checkLogic(child, findings);
    if (rule.isList) continue;
    const operands = child.items();
    const attribute = operands.find((it) => it.has('var'))?.get('var').text;
    if (attribute === undefined) continue;
    for (const operand of operands) {
      checkOperand(operand, child.key, attribute, findings);
    }
  }
}

function checkOperand(
  operand: Place,
  operator: string,
  attribute: string,
  findings: Findings,
): void {
  if (operand.has('var')) return;
  if (attribute === '$flagd.timestamp' && /^[<>]=?$/.test(operator)) {
    const write = (iso: string, time: number): string =>
      `${time / 1000}, which is ${iso}`;
    checkCompactDate(operand, 'seconds', findings, write);
  } else if (operator === 'sem_ver') checkName(operand, findings);
  else if (operator === 'starts_with' || operator === 'ends_with') {
    checkWildcard(operand, textOperators, findings);
  } else if (
    /^[!=]==?$/.test(operator) ||
    (operator === 'in' && operand.isList)
  ) {
    const constants = operand
      .oneOrMore()
      .filter(({ value }) => typeof value !== 'object');
    checkAlternatives(constants, attribute, findings);
    const holdsNames = areNames(attribute, constants);
    for (const constant of constants) {
      if (holdsNames) checkName(constant, findings);
      if (operator === 'in') checkCommas(constant, findings);
      if (isAddressPattern(constant.text)) {
        checkWildcard(constant, textOperators, findings);
      }
    }
  }
}
