import { describe, expect, it } from 'vitest';
import { compile } from '../index.ts';

const keys = ['a', 'b', 'c'];
const eachFlag = (flag) => Object.fromEntries(keys.map((key) => [key, flag]));

const isPro = {
  flagrelay: { attribute: 'plan', op: 'eq', value: 'pro' },
  configcat: { a: 'plan', c: 28, s: 'pro' },
  launchdarkly: { attribute: 'plan', op: 'in', values: ['pro'] },
  flagd: { '==': [{ var: 'plan' }, 'pro'] },
};
const flagrelay = (when) => ({
  flagrelay: 1,
  segments: { pro: { when: [isPro.flagrelay] } },
  flags: eachFlag({ rules: [{ when, serve: 'on' }], default: 'off' }),
});
const configcat = (condition) => ({
  p: { s: 'salt' },
  s: [{ n: 'pro', r: [isPro.configcat] }],
  f: eachFlag({
    t: 0,
    r: [{ c: [condition], s: { v: { b: true } } }],
    v: { b: false },
  }),
});
const launchdarkly = (clause) => ({
  segments: { pro: { rules: [{ clauses: [isPro.launchdarkly] }] } },
  flags: eachFlag({
    on: true,
    variations: [true, false],
    rules: [{ clauses: [clause], variation: 0 }],
    fallthrough: { variation: 1 },
  }),
});
const flagd = (condition, $evaluators = {}) => ({
  $evaluators,
  flags: eachFlag({
    state: 'ENABLED',
    variants: { on: true, off: false },
    defaultVariant: 'off',
    targeting: { if: [condition, 'on', 'off'] },
  }),
});
const goff = (query) =>
  eachFlag({
    variations: { on: true, off: false },
    targeting: [{ query, variation: 'on' }],
    defaultRule: { variation: 'off' },
  });
const cloudbees = (condition) => ({
  cloudbees: 1,
  target_groups: {
    pro: {
      name: 'pro',
      conditions: [{ property: 'plan', operator: 'eq', operand: 'pro' }],
    },
  },
  experiments: Object.fromEntries(
    keys.map((flag) => [
      flag,
      { flag, conditions: [{ ...condition, value: true }], value: false },
    ]),
  ),
});
const states = (enabled) =>
  keys.map((name) => ({ feature: { name }, enabled }));
const flagsmith = {
  api_key: 'key',
  feature_states: states(false),
  project: {
    segments: [
      {
        id: 1,
        feature_states: states(true),
        rules: [
          {
            type: 'ALL',
            conditions: [
              { property_: 'plan', operator: 'EQUAL', value: 'pro' },
            ],
          },
        ],
      },
    ],
  },
};

const values = (results) => results.map(({ value }) => value);
const [allOn, allOff] = [true, false].map((value) => keys.map(() => value));

// In each document, three flags are on for the plan "pro".
describe.each(
  Object.entries({
    'flagrelay segment': flagrelay({ segment: 'pro' }),
    'flagrelay condition': flagrelay(isPro.flagrelay),
    'configcat segment': configcat({ s: { s: 0, c: 0 } }),
    'configcat condition': configcat({ u: isPro.configcat }),
    'launchdarkly segment': launchdarkly({
      op: 'segmentMatch',
      values: ['pro'],
    }),
    'launchdarkly clause': launchdarkly(isPro.launchdarkly),
    'flagd evaluator': flagd({ $ref: 'pro' }, { pro: isPro.flagd }),
    'flagd condition': flagd(isPro.flagd),
    'goff query': goff('plan eq "pro"'),
    'cloudbees target group': cloudbees({ group: { name: 'pro' } }),
    'cloudbees property': cloudbees({
      property: { name: 'plan', operator: 'eq', operand: 'pro' },
    }),
    'flagsmith segment': flagsmith,
  }),
)('a shared %s', (_, document) => {
  it('is evaluated once for all flags', () => {
    let reads = 0;
    const context = {
      targetingKey: 'ann',
      get plan() {
        reads++;
        return 'pro';
      },
    };
    expect(values(compile(document).evaluateAll(context, 0))).toEqual(allOn);
    expect(reads).toBe(1);
  });

  it('follows a context that is changed between calls', () => {
    const flags = compile(document);
    const context = { targetingKey: 'ann', plan: 'pro' };
    expect(values(flags.evaluateAll(context, 0))).toEqual(allOn);
    context.plan = 'free';
    expect(flags.evaluate('a', context, 0).value).toBe(false);
    expect(values(flags.evaluateAll(context, 0))).toEqual(allOff);
    context.plan = 'pro';
    expect(values(flags.evaluateAll(context, 0))).toEqual(allOn);
  });

  it('keeps a call from inside a getter apart from the outer one', () => {
    const flags = compile(document);
    const inner = [];
    const reenter = (value) => () => {
      inner.push(...flags.evaluateAll({ targetingKey: 'bo', plan: 'free' }, 0));
      return value;
    };
    const context = Object.defineProperties(
      {},
      {
        targetingKey: { get: reenter('ann'), enumerable: true },
        plan: { get: reenter('pro'), enumerable: true },
      },
    );
    expect(values(flags.evaluateAll(context, 0))).toEqual(allOn);
    expect(new Set(values(inner))).toEqual(new Set([false]));
  });

  it('fails every flag if it throws, and recovers', () => {
    const flags = compile(document);
    flags.evaluateAll({ targetingKey: 'ann', plan: 'pro' }, 0);
    const context = {
      targetingKey: 'ann',
      get plan() {
        throw new Error('not loaded');
      },
    };
    expect(flags.evaluateAll(context, 0).map((it) => it.errorCode)).toEqual(
      keys.map(() => 'GENERAL'),
    );
    expect(values(flags.evaluateAll({ targetingKey: 'ann' }, 0))).toEqual(
      allOff,
    );
  });
});

it('follows the clock, also in a nested call with the same context', () => {
  const flags = compile(
    flagrelay([
      { attribute: 'plan', op: 'exists' },
      { attribute: '$now', op: 'after', value: 5 },
    ]),
  );
  let inner;
  const context = {
    get plan() {
      if (!inner) {
        inner = [];
        inner = flags.evaluateAll(context, 0);
      }
      return 'pro';
    },
  };
  expect(values(flags.evaluateAll(context, 9000))).toEqual(allOn);
  expect(values(inner)).toEqual(allOff);
  expect(values(flags.evaluateAll(context, 0))).toEqual(allOff);
});

describe('a flagd rule that depends on the flag', () => {
  const isB = { '==': [{ var: '$flagd.flagKey' }, 'b'] };
  const computed = { '==': [{ var: { var: 'name' } }, 'b'] };
  const split = {
    fractional: [
      [true, 50],
      [false, 50],
    ],
  };

  it.each([
    ['a condition', (rule) => flagd(rule)],
    ['an evaluator', (rule) => flagd({ $ref: 'x' }, { x: rule })],
    [
      'a nested evaluator',
      (rule) => flagd({ $ref: 'x' }, { x: { '!!': [{ $ref: 'y' }] }, y: rule }),
    ],
  ])('is evaluated for each flag as %s', (_, build) => {
    for (const rule of [isB, computed, split]) {
      const flags = compile(build(rule));
      const contexts = Array.from({ length: 10 }, (_, index) => ({
        targetingKey: `user-${index}`,
        name: '$flagd.flagKey',
      }));
      const singly = contexts.map((context) =>
        keys.map((key) => flags.evaluate(key, context).value),
      );
      expect(singly.some((row) => new Set(row).size > 1)).toBe(true);
      expect(contexts.map((it) => values(flags.evaluateAll(it, 0)))).toEqual(
        singly,
      );
    }
  });

  it('sees its own flag and loop item after a getter evaluated another', () => {
    const body = { and: [{ var: '.probe' }, { var: '.wanted' }] };
    const flags = compile(
      flagd(
        { $ref: 'x' },
        { x: { and: [{ some: [{ var: 'items' }, body] }, isB] } },
      ),
    );
    const item = {
      wanted: true,
      get probe() {
        return flags.evaluate('a', { items: [{ probe: true }] }).variant;
      },
    };
    expect(flags.evaluate('b', { items: [item] }).value).toBe(true);
  });
});

describe('equal conditions', () => {
  it('report a problem in each flag', () => {
    const { problems } = compile(
      launchdarkly({ attribute: 'plan', op: 'new' }),
    );
    expect(problems.map(({ flag }) => flag)).toEqual(keys);
  });

  it('count as a use of their segment in each flag', () => {
    for (const document of [
      configcat({ s: { s: 0, c: 0 } }),
      flagd({ $ref: 'pro' }, { pro: isPro.flagd }),
    ]) {
      const flags = compile(document);
      expect(keys.map((key) => flags.dependenciesOf(key).length)).toEqual([
        1, 1, 1,
      ]);
    }
  });

  it('are not those that only have the same JSON', () => {
    const document = flagd({ '<': [{ var: 'age' }, Infinity] });
    document.flags.b = flagd({ '<': [{ var: 'age' }, null] }).flags.b;
    expect(values(compile(document).evaluateAll({ age: 1 }, 0))).toEqual([
      true,
      false,
      true,
    ]);
  });
});
