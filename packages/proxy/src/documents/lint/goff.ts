import { losesDigits } from '@flagrelay/core';
import type { Place } from '../place.ts';
import type { Findings } from './findings.ts';
import { describeRounding } from './long-numbers.ts';
import { checkCommas, checkWildcard, isAddressPattern } from './operands.ts';
import { checkReachable } from './rules.ts';
import { checkAlternatives } from './values.ts';

const textOperators = { startsWith: 'sw', endsWith: 'ew', contains: 'co' };

/** Text, with the operator before it if that compares parts; or a long number. */
const operand = /(?:\b(sw|ew|co) )?"([^"]*)"|(?<![\w.])-?\d{16,}(?![\w.])/gi;

export function* lintGoff(document: Place, findings: Findings): Iterable<void> {
  const inner = document.get('flags');
  const isEnvelope = document.has('flags') && !inner.has('variations');
  for (const flag of (isEnvelope ? inner : document).parts('flag')) {
    const steps = flag.get('scheduledRollout').items();
    const stages = [flag, ...steps];
    const variations = stages.flatMap((it) => it.get('variations').members());
    checkAlternatives(variations, flag.key, findings);
    for (const rule of stages.flatMap((it) => it.get('targeting').items())) {
      checkQuery(rule.get('query'), findings);
    }
    // A step can change or disable any rule.
    if (steps.length === 0) checkRules(flag, findings);
    yield;
  }
}

function checkRules(flag: Place, findings: Findings): void {
  const rules = flag
    .get('targeting')
    .items()
    .filter((rule) => rule.has('query') && !rule.get('disable').value);
  checkReachable(rules, (rule) => rule.get('query').value, findings);
  const disable = flag.get('defaultRule').get('disable');
  if (disable.value === true && !flag.has('disable')) {
    findings.warn(
      disable,
      'has "disable: true" inside "defaultRule", where it does not disable the flag. Indent it like "defaultRule".',
      true,
    );
  }
}

function checkQuery(query: Place, findings: Findings): void {
  if (!/[*,]|\d{16}/.test(query.text)) return;
  const isJsonLogic = query.text.trimStart().startsWith('{');
  for (const { 0: token, 1: operator, 2: text } of query.text.matchAll(
    operand,
  )) {
    if (text === undefined) {
      if (!losesDigits(token)) continue;
      const fix = 'Quote it, and send the attribute as text.';
      findings.warn(query, `${describeRounding(token)} ${fix}`);
    } else if (isJsonLogic) continue;
    else if (operator !== undefined || isAddressPattern(text)) {
      checkWildcard(query, textOperators, findings, text);
    } else if (/ in \[/i.test(query.text)) {
      checkCommas(query, findings, { text });
    }
  }
}
