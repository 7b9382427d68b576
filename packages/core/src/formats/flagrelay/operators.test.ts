import { createHash } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { compile } from '../../index.ts';
import { operatorNames } from './attribute-condition.ts';

function holds(when, context, now?) {
  const flags = compile({
    flagrelay: 1,
    flags: { flag: { rules: [{ when, serve: 'on' }], default: 'off' } },
  });
  expect(flags.problems).toEqual([]);
  return flags.evaluate('flag', context, now).value;
}

const sha256 = (text) => createHash('sha256').update(text).digest('hex');
const noon = '2027-01-15T12:00:00Z';
const noonSeconds = Date.parse(noon) / 1000;

// Operator, value, attributes that pass, attributes that fail, other fields.
// prettier-ignore
const examples = [
  ['eq', 'pro', ['pro', ['free', 'pro']], ['Pro', 'pro ', '', []]],
  ['eq', 42, [42, '42', '42.0', '4.2e1'], [42.5, '42 ', '0x2a', true]],
  ['eq', '42', [42, '42'], ['42.0', '042']],
  ['eq', 0, [0, -0, '0'], ['', false]],
  ['eq', true, [true, 'true'], [false, 1, 'True']],
  ['eq', 'true', [true], [false]],
  ['eq', 'Pro', ['pRO'], ['free'], { ignore_case: true }],
  ['ne', 'pro', ['free', '', 1, ['a', 'b'], []], ['pro', ['free', 'pro'], [{}]]],
  ['ne', 'Pro', ['free'], ['pRO'], { ignore_case: true }],
  ['in', ['CA', 'NO', 7], ['CA', 'NO', '7', ['US', 'NO'], [null, 7]], ['ca', 'US']],
  ['in', ['CA'], ['ca'], ['us'], { ignore_case: true }],
  ['in', [], [], ['CA', '']],
  ['not_in', ['CA', 'NO'], ['US', ['US', 'DE']], ['NO', ['US', 'CA']]],
  ['not_in', ['CA'], ['us'], ['ca'], { ignore_case: true }],
  ['contains', ['@', 'x.y'], ['a@b', 'x.y', ['a', '@']], ['xzy', 'X.Y', '']],
  ['contains', 'É', ['café'], ['cafe'], { ignore_case: true }],
  ['contains', 23, ['1234'], [1234]],
  ['not_contains', ['a', 'b'], ['c', '', 'A'], ['cb', ['c', 'a'], 1]],
  ['starts_with', 'ab', ['ab', 'abc'], ['cab', 'Ab', 'a']],
  ['starts_with', 'AB', ['aBc'], ['cab'], { ignore_case: true }],
  ['not_starts_with', 'ab', ['cab'], ['abc']],
  ['ends_with', 'ab', ['ab', 'cab'], ['abc', 'aB']],
  ['not_ends_with', 'ab', ['abc'], ['cab']],
  ['not_ends_with', 'AB', ['abc'], ['caB'], { ignore_case: true }],
  ['matches', 'b+\\d', ['abb1c'], ['ab', 'B1']],
  ['matches', ['^a$', '(?i)^b$'], ['a', 'B'], ['A', 'ab']],
  ['matches', '^(a+)+$', ['aaa'], [`${'a'.repeat(200)}!`]],
  ['gt', 10, [10.5, '11', '1e2', [1, 11]], [10, '9', '', '0x10', true, NaN]],
  ['gt', [10, 5], [6], [5]],
  ['gte', '10', [10, '10.0'], [9.99, 'ten']],
  ['lt', 10, [9, '-11', '.5'], [10, '', false]],
  ['lte', 10, [10, '9'], [11]],
  ['semver_eq', '1.2', ['1.2.0', 'v1.2', '1.02.0', '1.2.0+5'], ['1.2.0-rc', 1.2]],
  ['semver_eq', ['v3', '4.1'], [3, '3.0.0', '4.1'], ['3.0.1', '3.0.0.0']],
  ['semver_ne', ['1.2', '2'], ['1.3'], ['1.2.0', '2.0', 'next']],
  ['semver_gt', '1.9.0', ['1.10.0', '2', '1.9.1-rc'], ['1.9', '1.9.0-rc', '1.9.0+1']],
  ['semver_gte', '3.0.1', ['3.0.1', 'v3.1'], ['3.0.1-rc.1', '3']],
  ['semver_lt', '1.0.0', ['0.99.0', '1.0.0-rc'], ['1']],
  ['semver_lte', '1.0.0', ['1', '0.1'], ['1.0.1', '']],
  ['before', noon,
    ['2027-01-15', '2027-01-15T11:59:59.999', '2027-01-15T12:30+01:00', noonSeconds - 1, new Date(0)],
    [noon, '2027-01-15T12:00:00', '2026-02-30', 'Jan 1 2020', new Date(NaN)]],
  ['after', noonSeconds,
    ['2027-01-15 12:00:00.001Z', '2027-01-15T11:30:00-0100', `${noonSeconds + 1}`, new Date(2e12)],
    [noon, noonSeconds, '2027-01-15T25:00']],
  ['sha256_in', [sha256('é'), sha256('42').toUpperCase()], ['é', 42, ['a', 'é']], ['e', sha256('é')]],
  ['sha256_in', sha256('pepperann'), ['ann'], ['pepperann'], { salt: 'pepper' }],
];

describe('operators', () => {
  it.each(examples)('%s %j', (op, value, passing, failing, fields) => {
    const test = (a) => holds({ attribute: 'a', op, value, ...fields }, { a });
    expect(passing.filter((a) => !test(a))).toEqual([]);
    expect(failing.filter(test)).toEqual([]);
  });

  it('all have an example here', () => {
    expect(
      new Set([...examples.map(([op]) => op), 'exists', 'not_exists']),
    ).toEqual(new Set(operatorNames));
  });

  it('all fail on an attribute that is missing, null or not comparable', () => {
    for (const [op, value] of examples) {
      const when = { attribute: 'a', op, value };
      for (const context of [{}, { a: null }, { a: {} }, { a: [null] }]) {
        expect(holds(when, context), op).toBe(false);
        expect(holds({ not: when }, context), op).toBe(true);
      }
    }
  });

  it.each([
    [undefined, false],
    [null, false],
    ['', true],
    [0, true],
    [false, true],
    [[], true],
    [{}, true],
  ])('say whether %j exists', (a, exists) => {
    expect(holds({ attribute: 'a', op: 'exists' }, { a })).toBe(exists);
    expect(holds({ attribute: 'a', op: 'not_exists' }, { a })).toBe(!exists);
  });

  it('order pre-releases as Semantic Versioning does', () => {
    const ascending = 'alpha alpha.1 alpha.beta beta beta.2 beta.11 rc.1'
      .split(' ')
      .map((label) => `1.0.0-${label}`)
      .concat('1.0.0');
    ascending.forEach((value, index) => {
      const when = { attribute: 'a', op: 'semver_lt', value };
      expect(ascending.filter((a) => holds(when, { a }))).toEqual(
        ascending.slice(0, index),
      );
    });
  });
});

describe('an attribute', () => {
  const when = { attribute: 'org.plan.id', op: 'eq', value: 1 };

  it('walks into nested objects by its dots', () => {
    expect(holds(when, { org: { plan: { id: 1 } } })).toBe(true);
    expect(holds(when, { org: { plan: null } })).toBe(false);
    expect(holds(when, { org: 'text' })).toBe(false);
  });

  it('is the key with exactly that name if there is one', () => {
    const org = { plan: { id: 1 } };
    expect(holds(when, { 'org.plan.id': 1 })).toBe(true);
    expect(holds(when, { 'org.plan.id': 2, org })).toBe(false);
    expect(holds(when, { 'org.plan.id': null, org })).toBe(false);
  });

  it.each(['__proto__', 'constructor', 'org.toString', 'name.length'])(
    'is not inherited, such as %s',
    (attribute) => {
      const context = { org: {}, name: 'Ann' };
      expect(holds({ attribute, op: 'exists' }, context)).toBe(false);
    },
  );

  it('can be a key named __proto__', () => {
    const context = JSON.parse('{"__proto__": 1}');
    expect(holds({ ...when, attribute: '__proto__' }, context)).toBe(true);
  });

  it('named $now is the time of evaluation, whatever the context says', () => {
    const after = { attribute: '$now', op: 'after', value: noon };
    expect(holds(after, { $now: 2e9 }, new Date(noon))).toBe(false);
    expect(holds(after, { $now: 0 }, Date.parse(noon) + 1)).toBe(true);
    expect(holds({ ...after, value: '2020-01-01' }, {})).toBe(true);
  });
});

describe('conditions', () => {
  const yes = { attribute: 'a', op: 'exists' };
  const no = { attribute: 'b', op: 'exists' };

  it.each([
    [[yes, yes], true],
    [[yes, no], false],
    [{ all: [yes, no] }, false],
    [{ all: [] }, true],
    [{ any: [no, yes] }, true],
    [{ any: [no, no] }, false],
    [{ any: [] }, false],
    [{ not: [yes, no] }, true],
    [{ any: [no, { all: [yes, { not: { any: [no] } }] }] }, true],
  ])('combine: %j is %s', (when, expected) => {
    expect(holds(when, { a: 1 })).toBe(expected);
  });
});
