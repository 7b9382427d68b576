import type { Field } from '../../compiler/field.ts';
import { quote } from '../../compiler/problem.ts';
import { isScalar, readName, readTime } from '../../compiler/scalars.ts';
import { stepAt } from '../../compiler/timeline.ts';
import { isObject } from '../../json.ts';
import { refuseLongNumber } from '../../primitives/long-number.ts';
import {
  createErrorResult,
  createResult,
  type Context,
  type Evaluator,
  type Metadata,
  type Reason,
  type Result,
} from '../../result.ts';
import { attributeReader } from './attribute-condition.ts';
import { checkKeys, type Scope } from './scope.ts';
import { readVariantName, type NamedBy, type Variants } from './variants.ts';

/** Describes the place in a flag that serves a variant. */
export interface ServeOptions {
  readonly scope: Scope;
  readonly variants: Variants;
  readonly metadata: Metadata | undefined;
  /** The reason, unless the result comes from a bucket. */
  readonly reason: Reason;
  readonly rule?: string;
}

const buckets = 100_000;

/** The result that serves the variant that `field` names. */
export function variantResult(
  field: Field,
  { variants, metadata, reason, rule }: ServeOptions,
  namedBy?: NamedBy,
): Result {
  const variant = readVariantName(
    field,
    variants,
    (quoted) => `serves ${quoted}, which is not one of its variants`,
    namedBy,
  );
  const value = variants.get(variant);
  return createResult({ value, variant, reason, rule, metadata });
}

/** Compiles a variant's name, a split, a ramp or a schedule. */
export function compileServe(field: Field, serving: ServeOptions): Evaluator {
  if (isScalar(field.value)) {
    const result = variantResult(field, serving);
    return () => result;
  }
  if (field.has('split')) return compileSplit(field, serving);
  if (field.has('ramp')) return compileRamp(field, serving);
  if (field.has('schedule')) return compileSchedule(field, serving);
  if (isObject(field.value)) {
    checkKeys(
      field,
      ['split', 'ramp', 'schedule', 'by', 'salt'],
      serving.scope,
    );
  }
  return field.expected('a variant, a split, a ramp or a schedule');
}

function compileSplit(field: Field, serving: ServeOptions): Evaluator {
  checkKeys(field, ['split', 'by', 'salt'], serving.scope);
  const split = field.get('split');
  let total = 0;
  const ranges = split
    .members()
    .sort((left, right) => (left.key < right.key ? -1 : 1))
    .map((weight) => ({
      result: variantResult(weight, { ...serving, reason: 'SPLIT' }, 'key'),
      end: (total += readWeight(weight)),
    }));
  if (total !== buckets) {
    split.fail(`has weights that sum to ${String(total / 1000)}, not 100.`);
  }
  const { computeBucket, failure } = compileBucketing(field, serving);
  return (context) => {
    const bucket = computeBucket(context);
    if (bucket === undefined) return failure;
    for (const range of ranges) if (bucket < range.end) return range.result;
    return failure;
  };
}

/** A percentage, as a number of buckets. */
function readWeight(field: Field): number {
  const percent = field.number();
  const weight = Math.round(percent * 1000);
  return percent >= 0 && Math.abs(weight - percent * 1000) < 1e-6
    ? weight
    : field.expected('a weight from 0 to 100 with at most three decimals');
}

function compileRamp(field: Field, serving: ServeOptions): Evaluator {
  checkKeys(field, ['ramp', 'by', 'salt'], serving.scope);
  const ramp = field.get('ramp');
  checkKeys(ramp, ['from', 'to', 'start', 'end'], serving.scope);
  const from = variantResult(ramp.get('from'), { ...serving, reason: 'SPLIT' });
  const to = variantResult(ramp.get('to'), { ...serving, reason: 'SPLIT' });
  const start = readTime(ramp.get('start'));
  const end = readTime(ramp.get('end'));
  if (end <= start) ramp.get('end').expected('later than "start"');
  serving.scope.compilation.timeline.changesInSteps(start, end, buckets);

  const toComesFirst = readName(ramp.get('to')) < readName(ramp.get('from'));
  const { computeBucket, failure } = compileBucketing(field, serving);
  return (context, now) => {
    const bucket = computeBucket(context);
    if (bucket === undefined) return failure;
    const place = toComesFirst ? bucket : buckets - 1 - bucket;
    return place < stepAt(start, end, buckets, now) ? to : from;
  };
}

function compileBucketing(
  field: Field,
  { scope, metadata }: ServeOptions,
): {
  computeBucket: (context: Context) => number | undefined;
  failure: Result;
} {
  const by = field.get('by').optional?.text() ?? 'targetingKey';
  if (by === '$now') field.get('by').expected('an attribute of the context');
  const salt = field.get('salt');
  const prefix = `${salt.present ? readName(salt) : scope.part.key}:`;
  const read = attributeReader(by);
  const hash = scope.compilation.hasher.murmur3After(prefix);
  return {
    computeBucket(context) {
      const value = read(context);
      if (!isScalar(value) || value === '') return undefined;
      refuseLongNumber(value);
      return hash(String(value)) % buckets;
    },
    failure: createErrorResult(
      by === 'targetingKey' ? 'TARGETING_KEY_MISSING' : 'INVALID_CONTEXT',
      `${scope.part.name} needs ${quote(by)} in the context.`,
      metadata,
    ),
  };
}

function compileSchedule(field: Field, serving: ServeOptions): Evaluator {
  checkKeys(field, ['schedule'], serving.scope);
  const schedule = field.get('schedule');
  const steps = new Map<number, Evaluator>();
  const entries = schedule.items();
  const varies = serving.reason === 'STATIC' && entries.length > 1;
  const reason = varies ? 'DEFAULT' : serving.reason;
  for (const entry of entries) {
    checkKeys(entry, ['from', 'serve'], serving.scope);
    const timed = entry.has('from');
    const from = timed ? readTime(entry.get('from')) : -Infinity;
    if (steps.has(from)) {
      entry.fail(
        `has two schedule entries ${timed ? 'with the same' : 'without'} "from".`,
      );
    }
    steps.set(from, compileServe(entry.get('serve'), { ...serving, reason }));
    if (timed) serving.scope.compilation.timeline.changesAt(from);
  }
  const initial =
    steps.get(-Infinity) ??
    schedule.fail('needs one schedule entry without "from", to start with.');
  const latestFirst = [...steps]
    .map(([from, serve]) => ({ from, serve }))
    .sort((left, right) => right.from - left.from);
  return (context, now) => {
    for (const { from, serve } of latestFirst) {
      if (from <= now) return serve(context, now);
    }
    return initial(context, now);
  };
}
