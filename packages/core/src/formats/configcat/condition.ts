import type { Field } from '../../compiler/field.ts';
import type { Part } from '../../compiler/part.ts';
import { CompileError, quote } from '../../compiler/problem.ts';
import { all } from '../../primitives/logic.ts';
import type { Context, Evaluator, Predicate } from '../../result.ts';
import { comparators } from './comparators.ts';
import { readValue, type Config, type Segment } from './config.ts';
import { attributeReader, hasUser } from './user.ts';

/** `undefined` means that it cannot be evaluated, which no negation changes. */
type Condition = Evaluator<boolean | undefined>;

/** Compiles the conditions of a targeting rule, which must all hold. */
export function compileConditions(
  list: Field,
  part: Part,
  config: Config,
): Predicate {
  return config.compilation.shareCondition(list, (keepPrivate) =>
    all(
      list
        .items()
        .map((field) =>
          part.compileOrDeferError(() =>
            compileCondition(field, part, config, keepPrivate),
          ),
        ),
    ),
  );
}

function compileCondition(
  field: Field,
  part: Part,
  config: Config,
  keepPrivate: () => void,
): Predicate {
  const [kind, another] = ['u', 's', 'p'].filter(
    (key) => field.get(key).present,
  );
  if (!kind || another) return field.expected('one of "u", "s" and "p"');
  const body = field.get(kind);
  if (kind === 'u') {
    const test = compileUserCondition(body, part, config, keepPrivate);
    return (context, now) => test(context, now) === true;
  }
  // Each setting must record the segments and prerequisites that it uses.
  keepPrivate();
  if (kind === 'p') return compilePrerequisite(body, part, config);
  return deferErrorWhereApplicable(part, hasUser, false, () =>
    compileSegmentCondition(body, part, config),
  );
}

/**
 * ConfigCat's SDK skips a condition that does not apply to a context before it
 * can notice an error in it, such as a comparator newer than itself.
 */
function deferErrorWhereApplicable<Outcome>(
  part: Part,
  applies: (context: Context) => boolean,
  otherwise: Outcome,
  compile: () => Evaluator<Outcome>,
): Evaluator<Outcome> {
  const condition = part.compileOrDeferError(compile);
  if (part.error === undefined) return condition;
  return (context, now) =>
    applies(context) ? condition(context, now) : otherwise;
}

/** Calls `onSalted` if it compares hashes, which are salted with the part's key. */
function compileUserCondition(
  field: Field,
  part: Part,
  config: Config,
  onSalted?: () => void,
): Condition {
  const read = attributeReader(field.get('a').text());
  const applies = (context: Context): boolean =>
    (read(context) ?? null) !== null;
  return deferErrorWhereApplicable(part, applies, undefined, () => {
    const code = field.get('c');
    const comparator =
      comparators[code.integer()] ?? code.expected('a comparator from 0 to 35');
    return comparator({
      condition: field,
      read,
      hasher: config.compilation.hasher,
      salt() {
        onSalted?.();
        return config.salt === undefined ? undefined : config.salt + part.key;
      },
      warn({ value, path }) {
        const message = `compares with ${quote(value)}, which is no semantic version, so the condition never holds.`;
        part.report(new CompileError(message, path), 'warning');
      },
    });
  });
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
): Predicate {
  const index = field.get('s');
  const segment =
    config.segments[index.integer()] ??
    index.expected('the index of a segment');
  const belongs = segment.use(part, index);
  // A segment is compiled on first use, so an unused one reports no problem.
  if (!segment.isDefined) segment.define(() => compileSegment(segment, config));
  const expected = isAffirmative(field);
  return (context, now) =>
    hasUser(context) && belongs(context, now) === expected;
}

function compileSegment({ part, field }: Segment, config: Config): Condition {
  if (field.get('n').text() === '') field.get('n').expected('a name');
  const conditions = field
    .get('r')
    .items()
    .map((item) =>
      part.compileOrDeferError(() => compileUserCondition(item, part, config)),
    );
  // The first condition that does not hold decides.
  return (context, now) => {
    for (const condition of conditions) {
      const outcome = condition(context, now);
      if (outcome !== true) return outcome;
    }
    return true;
  };
}

function compilePrerequisite(
  field: Field,
  part: Part,
  config: Config,
): Predicate {
  const key = field.get('f');
  const setting =
    config.settings.get(key.text()) ??
    key.fail(`depends on the flag ${quote(key.value)}, which does not exist.`);
  const evaluate = setting.use(part, key);
  const value = readValue(field.get('v'), setting.field);
  const expected = isAffirmative(field);
  return (context, now) =>
    (evaluate(context, now).value === value) === expected;
}
