import type { JsonValue } from '@flagrelay/core';
import type { Place } from '../place.ts';
import type { Findings } from './findings.ts';

/**
 * Warns of each rule that an earlier one always comes before. `readCondition`
 * gives `undefined` for a rule that is for everyone.
 */
export function checkReachable(
  rules: readonly Place[],
  readCondition: (rule: Place) => JsonValue | undefined,
  findings: Findings,
): void {
  if (rules.length < 2) return;
  const name = ({ step }: Place): string => `rule ${Number(step) + 1}`;
  const seen = new Map<string, Place>();
  let catchAll: Place | undefined;
  for (const rule of rules) {
    const condition = readCondition(rule);
    const json = JSON.stringify(condition ?? null);
    const twin = seen.get(json);
    if (catchAll) {
      findings.warn(
        rule,
        `never reaches ${name(rule)}, because ${name(catchAll)} is for everyone. Give ${name(catchAll)} a condition, or move it to the end.`,
      );
    } else if (twin) {
      findings.warn(
        rule,
        `never reaches ${name(rule)}, because ${name(twin)} has the same condition. Change or remove one.`,
      );
    } else if (condition === undefined) catchAll = rule;
    else seen.set(json, rule);
  }
}
