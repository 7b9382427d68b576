import type { Field } from '../compiler/field.ts';
import { isObject } from '../json.ts';
import type { Context, Evaluator } from '../result.ts';
import { constant } from './expression.ts';
import { type LogicScope, type LoopCursor, type Operator } from './scope.ts';
import {
  asJson,
  isTruthy,
  refuse,
  toList,
  toNumber,
  toText,
} from './values.ts';

interface Loop {
  readonly subject: Evaluator<unknown>;
  readonly body: (item: unknown, context: Context, now: number) => unknown;
}

function compileLoop(
  subject: Field,
  body: Field,
  scope: LogicScope,
  seesOutside: boolean,
): Loop {
  const cursor: LoopCursor = { item: null };
  const { evaluate } = scope.within(cursor, seesOutside).compile(body);
  // A scalar that is written in place of the list counts as no list.
  const written = typeof subject.value === 'object';
  return {
    subject: written ? scope.compile(subject).evaluate : () => null,
    body: (item, context, now) => {
      // A getter of the context may evaluate this same loop in the meantime.
      const outerItem = cursor.item;
      cursor.item = asJson(item);
      try {
        return evaluate(context, now);
      } finally {
        cursor.item = outerItem;
      }
    },
  };
}

function readOperands(field: Field): Field[] {
  return field.present ? field.items() : field.expected('a list');
}

/**
 * Searches for an item whose test gives `sought`, and answers `whenFound` if
 * there is one. `whenEmpty` is the answer for no items.
 */
function quantifier(answers: {
  sought: boolean;
  whenFound: boolean;
  whenEmpty: boolean;
}): Operator {
  const { sought, whenFound, whenEmpty } = answers;
  return (field, scope) => {
    const [items, test] = readOperands(field);
    if (!items || !test) return field.expected('a list and a test');
    // In the older library, `all` sees nothing but its items.
    const seesOutside = sought || !scope.dialect.legacy;
    const { subject, body } = compileLoop(items, test, scope, seesOutside);
    const isOperation = isObject(test.value);
    return {
      evaluate: (context, now) => {
        const value = subject(context, now);
        if (!isTruthy(value)) return whenEmpty;
        if (!isOperation) return refuse('an operation', test.value);
        for (const item of toList(value)) {
          if (isTruthy(body(item, context, now)) === sought) return whenFound;
        }
        return !whenFound;
      },
    };
  };
}

function transformation(kind: 'filter' | 'map'): Operator {
  return (field, scope) => {
    const [items, step] = readOperands(field);
    if (!items || !step) return constant([]);
    const filters = kind === 'filter';
    const { subject, body } = compileLoop(items, step, scope, filters);
    return {
      evaluate: (context, now) => {
        const values = toList(subject(context, now) ?? []);
        return filters
          ? values.filter((item) => isTruthy(body(item, context, now)))
          : values.map((item) => body(item, context, now));
      },
    };
  };
}

/** The accumulator keeps the type of its first value. */
const accumulators: Partial<Record<string, (value: unknown) => unknown>> = {
  boolean: isTruthy,
  number: toNumber,
  string: toText,
};

const reduce: Operator = (field, scope) => {
  const [items, step, first] = readOperands(field);
  if (!items || !step || !first) return constant(0);
  const { subject, body } = compileLoop(items, step, scope, false);
  const initial = scope.compile(first).evaluate;
  const isOperation = isObject(step.value);
  return {
    evaluate: (context, now) => {
      let accumulator = initial(context, now);
      const convert =
        accumulators[typeof accumulator] ??
        refuse('a scalar to start "reduce" with', accumulator);
      const values = subject(context, now);
      if (values === null) return 0;
      for (const current of toList(values)) {
        if (current === null) continue;
        if (!isOperation) return refuse('an operation', step.value);
        accumulator = convert(body({ current, accumulator }, context, now));
      }
      return accumulator;
    },
  };
};

export const loopOperators = {
  all: quantifier({ sought: false, whenFound: false, whenEmpty: false }),
  some: quantifier({ sought: true, whenFound: true, whenEmpty: false }),
  none: quantifier({ sought: true, whenFound: false, whenEmpty: true }),
  filter: transformation('filter'),
  map: transformation('map'),
  reduce,
} satisfies Record<string, Operator>;
