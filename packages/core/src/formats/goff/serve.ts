import type { Compilation } from '../../compiler/compilation.ts';
import type { Field } from '../../compiler/field.ts';
import type { Part } from '../../compiler/part.ts';
import {
  createErrorResult,
  createResult,
  type Metadata,
  type Reason,
  type Result,
} from '../../result.ts';
import { servesNothing, variationValue } from './checks.ts';
import { readTime } from './shape.ts';
import type { Ramp, Rule, Stage } from './stages.ts';
import { compareText } from './text.ts';

/** Returns a rule's result for a bucketing key at a time. */
export type Serve = (key: string, now: number) => Result;

export interface ServeOptions {
  readonly part: Part;
  readonly compilation: Compilation;
  readonly variations: Stage['variations'];
  readonly metadata: Metadata | undefined;
  /** The reason, unless the rule splits. */
  readonly reason: Reason;
  readonly rule?: string;
  /** Reports what `compile` throws, and gives that error as the result. */
  readonly orError: <Value>(compile: () => Value) => Value | Result;
}

const bucketsPerPercent = 1000;

export function isBucketing({ ramp, percentages = [] }: Rule): boolean {
  return ramp !== undefined || percentages.length > 0;
}

/** A progressive rollout beats percentages, which beat a variation. */
export function compileServe(rule: Rule, serving: ServeOptions): Serve {
  const { ramp, percentages = [], variation } = rule;
  const served = serving.orError(() => {
    if (ramp) return compileRamp(ramp, { ...serving, reason: 'SPLIT' });
    if (percentages.length > 0) return compileSplit(percentages, serving);
    return buildResult(variation ?? servesNothing(rule), serving);
  });
  return typeof served === 'function' ? served : () => served;
}

function buildResult(
  field: Field,
  { variations, reason, rule, metadata, orError }: ServeOptions,
  variant: string = field.text(),
): Result {
  return orError(() => {
    const value = variationValue(field, variations, variant);
    return createResult({ value, variant, reason, rule, metadata });
  });
}

/** The arithmetic is the vendor's, rounding errors included: they move users. */
function compileSplit(shares: readonly Field[], serving: ServeOptions): Serve {
  const { part, compilation, metadata } = serving;
  const isWhole = shares.some((share) => share.number() === 100);
  const reason = isWhole ? serving.reason : 'SPLIT';
  const sum = shares.reduce((total, share) => total + share.number(), 0);
  const buckets = Math.max(1, (sum * bucketsPerPercent) >>> 0);
  let reached = 0;
  const ranges = [...shares]
    .sort((left, right) => compareText(right.key, left.key))
    .map((share) => ({
      end: Math.trunc((reached += share.number() * bucketsPerPercent)),
      result: buildResult(share, { ...serving, reason }, share.key),
    }));
  const beyond = createErrorResult(
    'GENERAL',
    `${part.name} has percentages that leave this key without a variation.`,
    metadata,
  );
  const { hasher } = compilation;
  return (key) => {
    const bucket = hasher.start().text(part.key).text(key).fnv1a() % buckets;
    for (const { end, result } of ranges) if (bucket < end) return result;
    return beyond;
  };
}

function compileRamp(
  { field, initial, end }: Ramp,
  serving: ServeOptions,
): Serve {
  if (!initial.variation || !initial.date || !end.variation || !end.date) {
    return field.fail(
      'has a progressive rollout that lacks a "variation" or a "date" in "initial" or "end".',
    );
  }
  const [startsAt, endsAt] = [readTime(initial.date), readTime(end.date)];
  if (endsAt <= startsAt) end.date.expected('later than the initial date');
  const before = buildResult(initial.variation, serving);
  const after = buildResult(end.variation, serving);

  const first = (initial.percentage?.number() ?? 0) * bucketsPerPercent;
  const stated = end.percentage?.number() ?? 0;
  const last = (stated === 0 ? 100 : Math.min(stated, 100)) * bucketsPerPercent;
  const firstSecond = Math.floor(startsAt / 1000);
  const seconds = Math.floor(endsAt / 1000) - firstSecond;
  const perSecond = (last - first) / seconds;

  const { part, compilation } = serving;
  const { hasher, timeline } = compilation;
  timeline.changesAt(startsAt);
  timeline.changesAt(endsAt);
  if (seconds > 0) {
    const from = firstSecond * 1000;
    timeline.changesInSteps(from, from + seconds * 1000, seconds);
  }
  return (key, now) => {
    if (now < startsAt) return before;
    const reached =
      now >= endsAt
        ? last
        : (Math.floor(now / 1000) - firstSecond) * perSecond + first;
    const hash = hasher.start().text(part.key).text(key).fnv1a();
    return hash % (100 * bucketsPerPercent) < Math.trunc(reached)
      ? after
      : before;
  };
}
