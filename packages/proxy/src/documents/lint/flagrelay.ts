import { flagFields, isObject, segmentFields } from '@flagrelay/core';
import type { Place } from '../place.ts';
import { quote, type Findings } from './findings.ts';
import { checkAttribute, checkCondition } from './flagrelay-conditions.ts';
import { checkCommas, checkCompactDate } from './operands.ts';
import { checkReachable } from './rules.ts';
import { checkAlternatives, checkContents, checkName } from './values.ts';

export function* lintFlagrelay(
  document: Place,
  findings: Findings,
): Iterable<void> {
  const segments = document.get('segments').parts('segment');
  const flags = document.get('flags').parts('flag');
  checkOutdented(segments, segmentFields, findings);
  checkOutdented(flags, flagFields, findings);
  for (const segment of segments) {
    checkIds(segment.get('include'), findings);
    checkIds(segment.get('exclude'), findings);
    checkCondition(segment.get('when'), findings);
    yield;
  }
  for (const flag of flags) {
    if (isObject(flag.value)) checkFlag(flag, findings);
    else checkAlternatives([flag], flag.key, findings);
    yield;
  }
}

/** Warns of a flag or segment that is named like a field which the one above lacks. */
function checkOutdented(
  parts: readonly Place[],
  fields: readonly string[],
  findings: Findings,
): void {
  let above: Place | undefined;
  for (const part of parts) {
    if (!fields.includes(part.key) || part.has('default')) above = part;
    else if (typeof above?.value === 'object' && !above.has(part.key)) {
      findings.warn(
        part,
        `stands by itself, so it has no effect on ${quote(above.key)}. Indent it under ${quote(above.key)}, or rename it.`,
        true,
      );
    }
  }
}

function checkFlag(flag: Place, findings: Findings): void {
  const [variants, metadata] = [flag.get('variants'), flag.get('metadata')];
  checkAlternatives(variants.members(), flag.key, findings);
  checkContents(metadata, findings);
  for (const map of [variants, metadata]) {
    const enabled = map.get('enabled');
    if (enabled.value !== false || flag.has('enabled') || map.has('disabled'))
      continue;
    findings.warn(
      enabled,
      `has "enabled: false" inside ${quote(map.key)}, where it does not disable the flag. Indent it like ${quote(map.key)}, or give the flag "enabled: true".`,
      true,
    );
  }
  for (const ids of flag.get('targets').members()) checkIds(ids, findings);
  for (const required of flag.get('requires').items()) {
    checkCondition(required, findings);
  }
  const rules = flag.get('rules').items();
  for (const rule of rules) {
    checkCondition(rule.get('when'), findings);
    checkServe(rule.get('serve'), findings);
  }
  checkReachable(rules, (rule) => findCondition(rule)?.value, findings);
  checkName(flag.get('when_disabled'), findings);
  checkServe(flag.get('default'), findings);
}

/** An empty list of conditions holds for everyone. */
function findCondition(rule: Place): Place | undefined {
  const when = rule.get('when');
  const list = when.has('all') ? when.get('all') : when;
  return list.isList && list.items().length === 0 ? undefined : when;
}

function checkIds(list: Place, findings: Findings): void {
  for (const id of list.items()) {
    checkName(id, findings);
    checkCommas(id, findings);
  }
}

function checkServe(serve: Place, findings: Findings): void {
  checkName(serve, findings);
  if (!isObject(serve.value)) return;
  checkAttribute(serve.get('by'), findings);
  const ramp = serve.get('ramp');
  for (const key of ['from', 'to']) checkName(ramp.get(key), findings);
  for (const key of ['start', 'end']) {
    checkCompactDate(ramp.get(key), 'seconds', findings);
  }
  for (const entry of serve.get('schedule').items()) {
    checkCompactDate(entry.get('from'), 'seconds', findings);
    checkServe(entry.get('serve'), findings);
  }
}
