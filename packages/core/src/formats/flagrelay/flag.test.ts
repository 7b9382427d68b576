import { describe, expect, it } from 'vitest';
import { compile } from '../../index.ts';

function flagSet(flags, segments = {}) {
  const compiled = compile({ flagrelay: 1, segments, flags });
  expect(compiled.problems).toEqual([]);
  return compiled;
}

const isSet = (attribute) => ({ attribute, op: 'exists' });
const onIf = (when) => ({ rules: [{ when, serve: 'on' }], default: 'off' });

describe('a flag', () => {
  it.each([
    [true, { value: true, variant: 'on' }],
    [false, { value: false, variant: 'off' }],
    ['', { value: '' }],
    [0, { value: 0 }],
    [{ default: 'off' }, { value: false, variant: 'off' }],
    [
      { variants: { 1: [1], 2: { a: null } }, default: 2 },
      { value: { a: null }, variant: '2' },
    ],
    [
      { targets: { on: [] }, rules: [], default: 'on' },
      { value: true, variant: 'on' },
    ],
    [
      { default: { schedule: [{ serve: 'on' }] } },
      { value: true, variant: 'on' },
    ],
  ])('written as %j is static', (flag, result) => {
    expect(flagSet({ flag }).evaluate('flag')).toStrictEqual({
      ...result,
      reason: 'STATIC',
    });
  });

  it('is for clients and tracked unless it says otherwise', () => {
    const flags = flagSet({
      plain: true,
      hidden: { client: false, default: 'on' },
      quiet: { track: false, default: 'on' },
    });
    expect(flags.keys.map((key) => flags.describe(key))).toMatchObject([
      { client: true, track: true, definition: true },
      { client: false, track: true },
      { client: true, track: false },
    ]);
    expect(flags.describe('other')).toBeUndefined();
  });
});

describe('the order of evaluation', () => {
  const metadata = { owner: 'payments' };
  const evaluate = (context, changes = {}) =>
    flagSet({
      checkout: {
        metadata,
        variants: { a: 1, b: 2, c: 3, d: 4, e: 5 },
        when_disabled: 'a',
        requires: [{ flag: 'payments', variant: 'on' }],
        targets: { b: ['ann', 7] },
        rules: [
          { name: 'staff first', when: isSet('staff'), serve: 'c' },
          { when: isSet('beta'), serve: { split: { d: 100 } } },
        ],
        default: 'e',
        ...changes,
      },
      payments: onIf(isSet('pays')),
    }).evaluate('checkout', context);
  const everything = { pays: 1, targetingKey: 'ann', staff: 1, beta: 1 };
  const bob = { ...everything, targetingKey: 'bob' };

  it.each([
    ['enabled', everything, { enabled: false }, 'a', 'DISABLED'],
    ['requires payments', { ...everything, pays: null }, {}, 'a', 'DISABLED'],
    ['targets', everything, {}, 'b', 'TARGETING_MATCH'],
    ['targets', { ...bob, targetingKey: '7' }, {}, 'b', 'TARGETING_MATCH'],
    ['targets', { ...bob, targetingKey: 7 }, {}, 'b', 'TARGETING_MATCH'],
    ['staff first', bob, {}, 'c', 'TARGETING_MATCH'],
    ['rule 2', { ...bob, staff: null }, {}, 'd', 'SPLIT'],
    ['rule 1', bob, { rules: [{ serve: 'd' }] }, 'd', 'TARGETING_MATCH'],
    [undefined, { pays: 1 }, {}, 'e', 'DEFAULT'],
    [
      undefined,
      bob,
      { rules: [], default: { split: { e: 100 } } },
      'e',
      'SPLIT',
    ],
  ])('reaches %s for %j', (rule, context, changes, variant, reason) => {
    const value = ' abcde'.indexOf(variant);
    expect(evaluate(context, changes)).toEqual({
      value,
      variant,
      reason,
      rule,
      metadata,
    });
  });

  it('leaves the value to the caller without when_disabled', () => {
    expect(evaluate({}, { when_disabled: undefined })).toStrictEqual({
      reason: 'DISABLED',
      rule: 'requires payments',
      metadata,
    });
  });

  it('returns the metadata with a failed split too', () => {
    expect(evaluate({ pays: 1, beta: 1 })).toMatchObject({
      errorCode: 'TARGETING_KEY_MISSING',
      metadata,
    });
  });
});

describe('a flag that names another', () => {
  const requiring = (flag) => ({
    requires: [{ flag, variant: 'on' }],
    when_disabled: 'on',
    default: 'on',
  });
  const flags = flagSet({
    indirect: requiring('direct'),
    direct: requiring('disabled'),
    asksDisabled: onIf({ flag: 'disabled', variant: 'on' }),
    disabled: { enabled: false, when_disabled: 'on', default: 'off' },
    requiresSplit: requiring('split'),
    asksSplit: onIf({ flag: 'split', variant: 'on' }),
    split: { default: { split: { on: 100 } } },
    requiresConstant: requiring('constant'),
    constant: true,
  });

  it('is disabled with it, even if that serves the required variant', () => {
    expect(flags.evaluate('direct').reason).toBe('DISABLED');
    expect(flags.evaluate('indirect').reason).toBe('DISABLED');
  });

  it('sees the variant of a disabled flag in a condition', () => {
    expect(flags.evaluate('asksDisabled').value).toBe(true);
  });

  it('takes a failed split for no variant', () => {
    expect(flags.evaluate('requiresSplit').reason).toBe('DISABLED');
    expect(flags.evaluate('asksSplit').value).toBe(false);
    expect(flags.evaluate('asksSplit', { targetingKey: 'a' }).value).toBe(true);
  });

  it('can require a boolean constant', () => {
    expect(flags.evaluate('requiresConstant').reason).toBe('DEFAULT');
  });

  it('sees changes that were made to the same context object', () => {
    const context = { targetingKey: 'a' };
    expect(flags.evaluate('asksSplit', context).value).toBe(true);
    context.targetingKey = '';
    expect(flags.evaluate('asksSplit', context).value).toBe(false);
  });

  /** Each flag is on if `copies` flags of the next level are. */
  function levels(depth, copies) {
    const chain = {};
    const names = (level) =>
      Array.from({ length: copies }, (_, copy) => `${level}.${copy}`);
    for (let level = 0; level <= depth; level++) {
      const next = names(level + 1).map((flag) => ({ flag, variant: 'on' }));
      for (const [copy, name] of names(level).entries()) {
        // The last level's conditions differ, because equal ones are shared.
        const last = { attribute: 'a', op: 'gt', value: -copy };
        chain[name] = onIf(level < depth ? next : last);
      }
    }
    return flagSet(chain);
  }

  it('follows a long chain', () => {
    const chain = levels(500, 1);
    expect(chain.evaluate('0.0', { a: 1 }).value).toBe(true);
    expect(chain.evaluate('0.0', {}).value).toBe(false);
  });

  it('answers with an error where a chain outgrows the stack', () => {
    const chain = levels(10_000, 1);
    expect(chain.evaluate('0.0', { a: 1 }).errorCode).toBe('GENERAL');
    expect(chain.evaluate('9900.0', { a: 1 }).value).toBe(true);
  });

  it('evaluates each flag of a pile of diamonds once', () => {
    let reads = 0;
    const context = {
      get a() {
        return ++reads;
      },
    };
    expect(levels(16, 2).evaluate('0.0', context).value).toBe(true);
    expect(reads).toBe(2);
  });
});

describe('a segment', () => {
  const flags = flagSet(
    {
      staff: onIf({ segment: 'staff' }),
      nested: onIf({ segment: 'nested' }),
      empty: onIf({ segment: 'empty' }),
    },
    {
      nested: {
        when: [{ segment: 'staff' }, { flag: 'staff', variant: 'on' }],
      },
      staff: {
        include: ['ann', 'eve', 7],
        exclude: ['eve', 'bob'],
        when: isSet('badge'),
      },
      empty: {},
    },
  );

  it.each([
    [{ targetingKey: 'ann' }, true],
    [{ targetingKey: '7' }, true],
    [{ targetingKey: 'eve' }, false],
    [{ targetingKey: 'bob', badge: 1 }, false],
    [{ targetingKey: 'joe', badge: 1 }, true],
    [{ targetingKey: 'joe' }, false],
    [{ badge: 1 }, true],
  ])('holds %j: %s', (context, belongs) => {
    expect(flags.evaluate('staff', context).value).toBe(belongs);
    expect(flags.evaluate('nested', context).value).toBe(belongs);
    expect(flags.evaluate('empty', context).value).toBe(false);
  });
});
