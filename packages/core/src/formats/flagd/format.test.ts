import { describe, expect, it } from 'vitest';
import { compile } from '../../flag-set.ts';
import { detectFormat } from '../../formats.ts';

const flag = (targeting?: unknown, more = {}) => ({
  state: 'ENABLED',
  variants: { on: true, off: false },
  defaultVariant: 'off',
  targeting,
  ...more,
});
const onIf = (condition: unknown) => flag({ if: [condition, 'on'] });
const load = (flags: object, more = {}) =>
  compile(JSON.parse(JSON.stringify({ flags, ...more })));
const staff = { ends_with: [{ var: 'email' }, '@example.com'] };
const timestamp = { var: '$flagd.timestamp' };

describe('a flagd document', () => {
  it('is recognised with flags in a map, in a list, or none at all', () => {
    for (const flags of [{ a: flag() }, [{ key: 'a', ...flag() }], {}]) {
      expect(detectFormat({ flags })).toBe('flagd');
    }
    const unmarked = { flags: { a: { variants: { on: 1 }, default: 'on' } } };
    expect(() => detectFormat(unmarked)).toThrow('fits no flag format');
  });

  it('serves the last of listed flags with one key, and skips keyless ones', () => {
    const flags = load([
      { key: 'a', ...flag() },
      { key: 'a', ...flag('on') },
      flag(),
    ]);
    expect(flags.keys).toEqual(['a']);
    expect(flags.evaluate('a').value).toBe(true);
    expect(flags.problems).toMatchObject([
      { severity: 'error', path: ['flags', 2] },
      { severity: 'warning', path: ['flags', 1, 'key'] },
    ]);
  });

  it.each([{ var: '$flagd.flagKey' }, 'salt', ' salt ', '', 'é', 7])(
    'splits by %j and an attribute as by the text that they make',
    (head) => {
      const entries = Array.from({ length: 64 }, (_, index) => [`${index}`]);
      const variants = Object.fromEntries(
        entries.map(([name]) => [name, name]),
      );
      const splitBy = (seed) =>
        load({
          a: flag(
            { fractional: [seed, ...entries] },
            { variants, defaultVariant: '0' },
          ),
        });
      const joined = splitBy({ cat: [head, { var: 'id' }] });
      const whole = splitBy({ var: 'seed' });
      const prefix = typeof head === 'object' ? 'a' : head;
      for (const id of [
        'ann',
        'a longer id',
        ' ann',
        'ann ',
        '',
        'Åsa',
        5,
        null,
      ]) {
        const seed = `${prefix}${id ?? ''}`.trim();
        expect(joined.evaluate('a', { id })).toEqual(
          whole.evaluate('a', { seed }),
        );
      }
    },
  );

  it('names the branch behind a result', () => {
    const targeting = {
      if: [
        { $ref: 'staff' },
        'on',
        { if: [{ var: 'beta' }, 'on', { var: 'asked' }] },
      ],
    };
    const flags = load({ a: flag(targeting) }, { $evaluators: { staff } });
    const contexts = [{ email: 'a@example.com' }, { beta: 1 }, { asked: 'on' }];
    expect(
      contexts.map((context) => flags.evaluate('a', context).rule),
    ).toEqual(['staff', 'rule 2', 'else']);
    expect(flags.evaluate('a')).toEqual({
      value: false,
      variant: 'off',
      reason: 'DEFAULT',
    });
  });

  it("puts a flag's metadata over the document's, also when it is disabled", () => {
    const metadata = { team: 'web', owners: ['ada'] };
    const flags = load(
      { a: flag(undefined, { state: 'DISABLED', metadata }) },
      { metadata: { team: 'all', version: 3 } },
    );
    expect(flags.evaluate('a')).toEqual({
      reason: 'DISABLED',
      metadata: { team: 'web', version: 3 },
    });
    expect(flags.problems).toMatchObject([
      { severity: 'warning', path: ['flags', 'a', 'metadata', 'owners'] },
    ]);
  });

  it('tells a shared evaluator which flag is asking', () => {
    const mine = { '==': [{ var: '$flagd.flagKey' }, { var: 'wanted' }] };
    const both = { a: onIf({ $ref: 'mine' }), b: onIf({ $ref: 'mine' }) };
    const flags = load(both, { $evaluators: { mine } });
    const context = Object.freeze({ wanted: 'b', $flagd: { flagKey: 'b' } });
    expect(flags.evaluate('a', context).value).toBe(false);
    expect(flags.evaluate('b', context).value).toBe(true);
  });

  it('lets evaluators be lists, use each other and stand inside loops', () => {
    const $evaluators = {
      allowed: { in: [{ var: '' }, { $ref: 'teams' }] },
      teams: ['web', 'data'],
    };
    const a = onIf({ some: [{ var: 'teams' }, { $ref: 'allowed' }] });
    const flags = load({ a }, { $evaluators });
    expect(flags.evaluate('a', { teams: ['ops', 'data'] }).value).toBe(true);
    expect(flags.evaluate('a', { teams: ['ops'] }).value).toBe(false);
  });

  it('stays quick when evaluators double at every level', () => {
    const $evaluators = { 0: { var: 'beta' } };
    for (let level = 1; level <= 60; level++) {
      const below = { $ref: String(level - 1) };
      $evaluators[level] = { and: [below, below] };
    }
    const top = { $ref: '60' };
    const looped = onIf({ some: [[{ beta: 1, age: 2 }], top] });
    const flags = load({ a: onIf(top), looped }, { $evaluators });
    expect(flags.evaluate('a', { beta: true }).value).toBe(true);
    expect(flags.evaluate('looped').errorMessage).toContain('inside loops');
  });

  it('counts an edit to an evaluator or shared metadata for its flags', () => {
    const flags = { a: onIf({ $ref: 'outer' }), b: flag() };
    const version = (inner: unknown, metadata?: object) =>
      load(flags, {
        $evaluators: { outer: { $ref: 'inner' }, inner },
        metadata,
      });
    expect(version(staff).changedSince(version(staff))).toEqual([]);
    expect(version(true).changedSince(version(staff))).toEqual(['a']);
    expect(version(staff, { v: 2 }).changedSince(version(staff))).toEqual([
      'a',
      'b',
    ]);
  });
});

describe('a faulty flagd flag', () => {
  it.each([
    [
      onIf({ end_with: [] }),
      'targeting.if.0.end_with',
      'mean "ends_with"?',
      'PARSE_ERROR',
    ],
    [
      onIf({ $ref: 'staf' }),
      'targeting.if.0.$ref',
      'mean "staff"?',
      'PARSE_ERROR',
    ],
    [flag({ and: 'on' }), 'targeting.and', 'must be a list', 'PARSE_ERROR'],
    [flag({ if: [1, 'onn'] }), 'targeting.if.1', 'mean "on"?', 'GENERAL'],
    [flag({ if: [], or: [] }), 'targeting', 'one operator', 'GENERAL'],
    [
      flag({ fractional: ['x', ['no']] }),
      'targeting.fractional.1.0',
      'not one of',
      'GENERAL',
    ],
    [
      flag({}, { defaultVariant: 'of' }),
      'defaultVariant',
      'mean "off"?',
      'PARSE_ERROR',
    ],
    [
      flag({}, { variants: { off: null } }),
      'defaultVariant',
      'null',
      'PARSE_ERROR',
    ],
    [flag({}, { variants: [] }), 'variants', 'must be a map', 'PARSE_ERROR'],
  ])('%# is placed, and breaks no other', (bad, place, hint, errorCode) => {
    const flags = load({ bad, good: flag() }, { $evaluators: { staff } });
    expect(flags.problems).toMatchObject([
      {
        severity: 'error',
        flag: 'bad',
        message: expect.stringContaining(hint),
      },
    ]);
    expect(flags.problems[0].path.join('.')).toBe(`flags.bad.${place}`);
    expect(flags.evaluate('bad').errorCode).toBe(errorCode);
    expect(flags.evaluate('good').value).toBe(false);
  });

  it.each([
    [flag({}, { state: 'disabled' }), 'counts as "ENABLED"'],
    [flag({}, { targetting: {} }), 'mean "targeting"?'],
    [onIf({ sem_ver: [{ var: 'v' }, '==', '1.0.0'] }), '"==" is not one of'],
    [onIf({ sem_ver: [{ var: 'v' }, '=', '1.x'] }), '"1.x" is no version'],
    [flag({ fractional: [['on', 0.5]] }), 'whole numbers'],
  ])('%# gets a warning where flagd would stay silent', (odd, hint) => {
    const flags = load({ odd });
    expect(flags.problems).toMatchObject([
      { severity: 'warning', message: expect.stringContaining(hint) },
    ]);
    expect(flags.evaluate('odd', { targetingKey: 'u' }).value).toBe(false);
  });

  it('fails only for the contexts that reach a cycle', () => {
    const $evaluators = { x: { '!': { $ref: 'y' } }, y: { $ref: 'x' } };
    const a = onIf({ or: [{ var: 'beta' }, { $ref: 'x' }] });
    const flags = load({ a }, { $evaluators });
    expect(flags.problems).toMatchObject([
      { path: ['$evaluators', 'y', '$ref'] },
    ]);
    expect(flags.evaluate('a', { beta: true }).value).toBe(true);
    expect(flags.evaluate('a').errorMessage).toContain('leads back here');
  });
});

describe('$flagd.timestamp', () => {
  it.each([
    [{ '>=': [timestamp, 100] }, [100_000]],
    [{ '>': [timestamp, 100] }, [101_000]],
    [{ '>': ['99.5', timestamp] }, [100_000]],
    [{ '==': [timestamp, 100] }, [100_000, 101_000]],
    [{ '<=': [100, timestamp, { '*': [100, 2] }] }, [100_000, 201_000]],
    [{ '===': [timestamp, '100'] }, []],
  ])('changes %j at exactly %j', (when, expected) => {
    const flags = load(
      { a: onIf({ $ref: 'when' }) },
      { $evaluators: { when } },
    );
    const moments = [];
    for (let at = flags.nextChangeAt(0); at; at = flags.nextChangeAt(at)) {
      moments.push(at);
      const before = flags.evaluate('a', {}, at - 1).value;
      expect(flags.evaluate('a', {}, at).value).toBe(!before);
    }
    expect(moments).toEqual(expected);
  });

  it.each([
    { '>': [timestamp, { var: 'trialEnd' }] },
    { '%': [timestamp, 2] },
    { var: { var: 'name' } },
  ])('may change %j every second', (when) => {
    const flags = load({ a: onIf(when) });
    const now = Date.UTC(2027, 0, 15);
    expect(flags.nextChangeAt(now - 1)).toBe(now);
    expect(flags.nextChangeAt(now)).toBe(now + 1000);
  });

  it('does not count in disabled flags and unused evaluators', () => {
    const flags = load(
      {
        a: flag({ '!': timestamp }, { state: 'DISABLED' }),
        b: onIf({ var: '$flagd.flagKey' }),
      },
      { $evaluators: { unused: timestamp } },
    );
    expect(flags.nextChangeAt(0)).toBeUndefined();
  });
});
