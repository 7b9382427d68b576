import type { Field } from '../../compiler/field.ts';
import type { Part } from '../../compiler/part.ts';
import { Invalid, quote } from '../../compiler/problem.ts';
import { isList } from '../../json.ts';
import type { AttributeReader } from '../../primitives/attribute.ts';
import type { Context, Evaluator } from '../../result.ts';
import { comparators, type Test } from './comparators.ts';
import { readValue, type Config, type Segment } from './config.ts';
import { attributeReader, hasUser } from './user.ts';

/** `undefined` means that it cannot be evaluated, which no negation changes. */
export type Condition = Evaluator<boolean | undefined>;

type Compiler = (field: Field, part: Part, config: Config) => Condition;

const longestShared = 32;

const kinds: Record<string, Compiler> = {
  u: compileUserCondition,
  s: (field, part, config) =>
    failWhereApplies(part, hasUser, () =>
      compileSegmentCondition(field, part, config),
    ),
  p: compilePrerequisite,
};

/** Compiles the conditions of a targeting rule. */
export function compileConditions(
  list: Field,
  part: Part,
  config: Config,
): Condition {
  return compileAll(list, part, (field) => {
    const [only, another] = Object.entries(kinds).filter(
      ([key]) => field.get(key).present,
    );
    if (!only || another) return field.expected('one of "u", "s" and "p"');
    const [key, compile] = only;
    return compile(field.get(key), part, config);
  });
}

/** The outcome is that of the first condition that does not hold, or `true`. */
function compileAll(
  list: Field,
  part: Part,
  compile: (field: Field) => Condition,
): Condition {
  const conditions = list
    .items()
    .map((field) => part.failWhenReached(() => compile(field)));
  return (context, now) => {
    for (const condition of conditions) {
      const outcome = condition(context, now);
      if (outcome !== true) return outcome;
    }
    return true;
  };
}

/**
 * ConfigCat's SDK skips a condition that does not apply to a context before it
 * can notice a fault in it, such as a comparator newer than itself.
 */
function failWhereApplies(
  part: Part,
  applies: (context: Context) => boolean,
  compile: () => Condition,
): Condition {
  const condition = part.failWhenReached(compile);
  if (part.error === undefined) return condition;
  return (context, now) =>
    applies(context) ? condition(context, now) : undefined;
}

function compileUserCondition(
  field: Field,
  part: Part,
  config: Config,
): Condition {
  const read = attributeReader(field.get('a').text());
  return failWhereApplies(
    part,
    (context) => (read(context) ?? null) !== null,
    () => compileTest(field, read, part, config),
  );
}

function compileTest(
  field: Field,
  read: AttributeReader,
  part: Part,
  config: Config,
): Test {
  const code = field.get('c');
  const comparator =
    comparators[code.integer()] ?? code.expected('a comparator from 0 to 35');
  const { value: list } = field.get('l');
  const isShort = !isList(list) || list.length <= longestShared;
  const name = isShort ? JSON.stringify(field.value) : '';
  const known = config.tests.get(name);
  if (known) return known;
  // A test with a salt or a warning belongs to its part.
  let isShared = isShort;
  const test = comparator({
    condition: field,
    read,
    hasher: config.compilation.hasher,
    salt() {
      isShared = false;
      return config.salt === undefined ? undefined : config.salt + part.key;
    },
    warn({ value, path }) {
      isShared = false;
      const message = `compares with ${quote(value)}, which is no semantic version, so the condition never holds.`;
      part.report(new Invalid(message, path), 'warning');
    },
  });
  if (isShared) config.tests.set(name, test);
  return test;
}

/** Both kinds of reference have 0 for "is" and 1 for "is not". */
function isAffirmative(field: Field): boolean {
  const code = field.get('c');
  if (code.value !== 0 && code.value !== 1) code.expected('0 or 1');
  return code.value === 0;
}

function compileSegmentCondition(
  field: Field,
  part: Part,
  config: Config,
): Condition {
  const index = field.get('s');
  const segment =
    config.segments[index.integer()] ??
    index.expected('the index of a segment');
  part.uses.set(segment.part, index);
  const belongs = (segment.evaluate ??= compileSegment(segment, config));
  const expected = isAffirmative(field);
  return (context, now) =>
    hasUser(context) && belongs(context, now) === expected;
}

function compileSegment({ part, field }: Segment, config: Config): Condition {
  return part.failWhenReached(() => {
    if (field.get('n').text() === '') field.get('n').expected('a name');
    return compileAll(field.get('r'), part, (condition) =>
      compileUserCondition(condition, part, config),
    );
  });
}

function compilePrerequisite(
  field: Field,
  part: Part,
  config: Config,
): Condition {
  const key = field.get('f');
  const setting =
    config.settings.get(key.text()) ??
    key.fail(`depends on the flag ${quote(key.value)}, which does not exist.`);
  part.uses.set(setting.part, key);
  const value = readValue(field.get('v'), setting.field);
  const expected = isAffirmative(field);
  const evaluate = (setting.shared ??= config.compilation.once(
    setting.part,
    (context, now) => setting.evaluate(context, now),
  ));
  return (context, now) =>
    (evaluate(context, now).value === value) === expected;
}
