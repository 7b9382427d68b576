import type { Field } from '../../compiler/field.ts';
import { quote } from '../../compiler/problem.ts';
import { isScalar, readScalar } from '../../compiler/scalars.ts';
import { isList } from '../../json.ts';
import { parseIsoTime } from '../../primitives/iso-time.ts';
import { refuseLongNumber } from '../../primitives/long-number.ts';
import {
  createErrorResult,
  createResult,
  type Evaluator,
  type Reason,
  type Result,
} from '../../result.ts';
import { propertyReader } from './property.ts';
import { warn, type Scope } from './scope.ts';

/** Describes the place in an experiment that serves a value. */
export interface ServeOptions {
  readonly scope: Scope;
  readonly isBoolean: boolean;
  /** The property that decides a user's bucket. */
  readonly stickiness: string;
  /** The reason, unless the result comes from a bucket. */
  readonly reason: Reason;
  readonly rule: string | undefined;
  /** Called for each split that gives different users different values. */
  readonly onPartial: (field: Field) => void;
}

type Scalar = ReturnType<typeof readScalar>;

const buckets = 100_000;

/** Builds the result for `given`, or else for false or the caller's default. */
function buildResult(given: Scalar | undefined, serving: ServeOptions): Result {
  const { isBoolean, reason, rule } = serving;
  const value = isBoolean ? given === true || given === 'true' : given;
  return value === undefined
    ? createResult({ reason: 'DEFAULT', rule })
    : createResult({ value, variant: String(value), reason, rule });
}

/** Compiles a `value`: a constant, a split or a schedule. */
export function compileValue(field: Field, serving: ServeOptions): Evaluator {
  const { value } = field;
  if (isList(value) && value.length > 0) {
    const entries = field.items();
    return entries.some((entry) => entry.get('from').present)
      ? compileSchedule(entries, serving)
      : compileSplit(entries, serving);
  }
  const result =
    value === null || isList(value)
      ? createResult({ reason: 'DEFAULT', rule: serving.rule })
      : buildResult(value === undefined ? value : readScalar(field), serving);
  return () => result;
}

function readShare(entry: Field): number {
  const field = entry.get('percentage');
  const percent = field.optional?.number() ?? 100;
  if (percent < 0) field.expected('a percentage from 0 to 100');
  return Math.round((percent * buckets) / 100);
}

function readOption(
  entry: Field,
  { isBoolean }: ServeOptions,
): Scalar | undefined {
  const [unknown] = entry.unknownKeys(['option', 'percentage', 'from']);
  if (unknown) throw unknown;
  const option = entry.get('option');
  if (option.present) return readScalar(option);
  return isBoolean ? !entry.has('option') : undefined;
}

function compileSplit(
  entries: readonly Field[],
  serving: ServeOptions,
): Evaluator {
  const { scope, stickiness } = serving;
  const shares: { option: Scalar | undefined; end: number }[] = [];
  let total = 0;
  for (const entry of entries) {
    const option = readOption(entry, serving);
    const share = readShare(entry);
    if (share > 0 && total < buckets)
      shares.push({ option, end: total + share });
    total += share;
    // Rounding may add up to a bucket for each entry.
    if (share > 0 && total > buckets + entries.length) {
      warn(scope, entry, 'has percentages over 100. Nobody gets the excess.');
    }
  }
  if (total < buckets) shares.push({ option: undefined, end: buckets });

  const [only, ...others] = shares.map(({ option }) =>
    buildResult(option, serving),
  );
  if (only && others.every(({ value }) => value === only.value)) {
    return () => only;
  }
  if (entries[0]) serving.onPartial(entries[0]);

  const ranges = shares.map(({ option, end }) => ({
    end,
    result: buildResult(option, { ...serving, reason: 'SPLIT' }),
  }));
  const read = propertyReader(stickiness);
  const murmur3 = scope.compilation.hasher.murmur3After(`${scope.part.key}:`);
  const byKey = stickiness === 'rox.distinct_id';
  const failure = createErrorResult(
    byKey ? 'TARGETING_KEY_MISSING' : 'INVALID_CONTEXT',
    `${scope.part.name} needs ${quote(byKey ? 'targetingKey' : stickiness)} in the context.`,
  );
  return (context) => {
    const id = read(context);
    if (!isScalar(id) || id === '') return failure;
    refuseLongNumber(id);
    const hash = murmur3(String(id));
    return ranges.find(({ end }) => hash % buckets < end)?.result ?? failure;
  };
}

/** Each date's entries are a split that holds until the next date. */
function compileSchedule(
  entries: readonly Field[],
  serving: ServeOptions,
): Evaluator {
  const byDate = new Map<number, Field[]>();
  for (const entry of entries) {
    const field = entry.get('from');
    const from = field.present
      ? (parseIsoTime(field.text()) ??
        field.expected('a time such as 2027-01-15T09:00:00Z'))
      : -Infinity;
    byDate.set(from, [...(byDate.get(from) ?? []), entry]);
    serving.scope.compilation.timeline.changesAt(from);
  }
  const latestFirst = [...byDate]
    .map(([from, split]) => ({ from, serve: compileSplit(split, serving) }))
    .sort((left, right) => right.from - left.from);
  const before = compileSplit([], serving);
  return (context, now) =>
    (latestFirst.find(({ from }) => from <= now)?.serve ?? before)(
      context,
      now,
    );
}
