import { createHash } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { compile } from '../../index.ts';

const on = { v: { b: true }, i: 'on' };
const off = { v: { b: false }, i: 'off' };
const onIf = (...c) => ({ t: 0, r: [{ c, s: on }], ...off });
const evaluate = (flag, context) =>
  compile({ f: { flag } }).evaluate('flag', context);
const holds = (u, context) => evaluate(onIf({ u }), context).value;

describe("where ConfigCat's SDKs disagree, the Go one decides", () => {
  it('takes an empty attribute as present', () => {
    expect(holds({ a: 'plan', c: 29, s: 'pro' }, { plan: '' })).toBe(true);
    expect(holds({ a: 'Email', c: 28, s: '' }, { email: '' })).toBe(true);
    expect(holds({ a: 'plan', c: 29, s: 'pro' }, { plan: null })).toBe(false);
  });

  it('takes v1.2.3 for no version, on either side', () => {
    expect(holds({ a: 'v', c: 9, s: '1.0.0' }, { v: ' 1.2.3 ' })).toBe(true);
    expect(holds({ a: 'v', c: 9, s: '1.0.0' }, { v: 'v1.2.3' })).toBe(false);
    expect(holds({ a: 'v', c: 9, s: 'v1.0.0' }, { v: '1.2.3' })).toBe(false);
  });

  it('skips a version that is only spaces', () => {
    expect(holds({ a: 'v', c: 4, l: [' ', '1.2.3'] }, { v: '1.2.3' })).toBe(
      true,
    );
  });

  it.each([
    [0.1 + 0.2, '0.3'],
    [0.07, '0.07000000000000001'],
    [0.0001, '0.0001'],
    [0.00001, '1e-05'],
    [1e16, '1e+16'],
    [1.2345678901234568e17, '1.234567890123457e+17'],
  ])('prints %d as %s', (n, s) => {
    expect(holds({ a: 'n', c: 28, s }, { n })).toBe(true);
  });

  it.each([
    ['inf', true],
    ['-INF', true],
    ['infinity', true],
    ['nan', true],
    ['0 ', true],
    ['1e999', false],
  ])('says whether %j is a number: %s', (n, isNumber) => {
    expect(holds({ a: 'n', c: 11, d: 1 }, { n })).toBe(isNumber);
  });

  it('splits by the identifier if the attribute is named ""', () => {
    const flag = { t: 0, a: '', p: [{ p: 100, ...on }], ...off };
    expect(evaluate(flag, { targetingKey: 'ann' }).value).toBe(true);
  });
});

describe('a ConfigCat setting', () => {
  it.each([
    ['Identifier', 'targetingKey'],
    ['Email', 'email'],
    ['Country', 'country'],
  ])('reads %s from %s, or else by its own name', (a, name) => {
    const u = { a, c: 28, s: 'x' };
    expect(holds(u, { [a]: 'x' })).toBe(true);
    expect(holds(u, { [name]: 'x', [a]: 'y' })).toBe(true);
    expect(holds(u, { [name]: 'y', [a]: 'x' })).toBe(false);
  });

  it("gives OpenFeature's reasons", () => {
    const flag = {
      ...onIf({ u: { a: 'plan', c: 28, s: 'pro' } }),
      p: [{ p: 100, ...on }],
    };
    expect([
      evaluate({ t: 0, ...on }, {}),
      evaluate(flag, { plan: 'pro' }),
      evaluate(flag, { plan: 'free' }),
      evaluate(flag, { plan: undefined }),
    ]).toEqual([
      { value: true, variant: 'on', reason: 'STATIC' },
      { value: true, variant: 'on', reason: 'TARGETING_MATCH', rule: 'rule 1' },
      { value: true, variant: 'on', reason: 'SPLIT' },
      { value: false, variant: 'off', reason: 'DEFAULT' },
    ]);
  });

  it.each([
    [{ u: { a: 'plan', c: 99 } }, 'a comparator from 0 to 35'],
    [{ u: { a: 'plan', c: 16, l: [] } }, 'the config has no salt'],
    [{ s: { s: 3, c: 0 } }, 'the index of a segment'],
    [{ p: { f: 'gone', c: 0, v: on.v } }, 'does not exist'],
    [{ p: { f: 'flag', c: 0, v: on.v } }, 'depends on a cycle'],
  ])('reports %j, which fails only those who reach it', (fault, words) => {
    const flag = onIf({ u: { a: 'plan', c: 28, s: 'pro' } }, fault);
    const flags = compile({ f: { flag } });
    expect(flags.problems).toMatchObject([
      {
        severity: 'error',
        flag: 'flag',
        message: expect.stringContaining(words),
      },
    ]);
    expect(flags.evaluate('flag', { plan: 'pro' }).errorCode).toBe(
      'PARSE_ERROR',
    );
    expect(flags.evaluate('flag', { plan: 'free' }).value).toBe(false);
  });

  it.each([
    [{ u: { a: 'plan', c: 99 } }, { country: 'NO' }],
    [{ s: { s: 3, c: 0 } }, {}],
  ])(
    'skips the faulty %j for %j, to which it cannot apply',
    (fault, context) => {
      expect(evaluate(onIf(fault), context).value).toBe(false);
    },
  );

  it('keeps its own salt and warnings where another has the same condition', () => {
    const s = createHash('sha256')
      .update('pro' + 'salt' + 'a')
      .digest('hex');
    const flag = onIf({ u: { a: 'plan', c: 20, s } });
    const faulty = onIf({ u: { a: 'v', c: 9, s: 'one' } });
    const flags = compile({
      p: { s: 'salt' },
      f: { a: flag, b: flag, c: faulty, d: faulty },
    });
    const valueOf = (key) => flags.evaluate(key, { plan: 'pro' }).value;
    expect([valueOf('a'), valueOf('b')]).toEqual([true, false]);
    expect(flags.problems.map(({ flag }) => flag)).toEqual(['c', 'd']);
  });

  it('warns of a comparison with something that is no version', () => {
    const flag = onIf({ u: { a: 'v', c: 5, l: ['1.0.0', '1.x'] } });
    expect(compile({ f: { flag } }).problems).toMatchObject([
      { severity: 'warning', path: ['f', 'flag', 'r', 0, 'c', 0, 'u', 'l', 1] },
    ]);
  });
});
