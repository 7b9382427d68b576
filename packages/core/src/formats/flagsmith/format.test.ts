import { createHash } from 'node:crypto';
import { expect, it } from 'vitest';
import { environment, state } from '../../../../../test/support/flagsmith.ts';
import { Hasher } from '../../hashes/hasher.ts';
import { compile } from '../../index.ts';
import { hashToPercentage } from './identity.ts';

const ann = { targetingKey: 'ann' };

function withSegment(condition, value = 'in') {
  const segment = {
    id: 1,
    name: 'chosen',
    rules: [
      { type: 'ALL', conditions: [{ property_: 'trait', ...condition }] },
    ],
    feature_states: [state('f1', 3, { feature_state_value: value })],
  };
  return environment(
    [state('f1', 1, { feature_state_value: 'out' }), state('f2', 2)],
    [segment],
  );
}

it('serves `enabled` for a feature without a value, and nothing for a disabled one with', () => {
  const flags = compile(
    environment([
      state('f1', 1, { enabled: false }),
      state('f2', 2, { enabled: false, feature_state_value: 'x' }),
      state('f3', 3, { feature_state_value: 0 }),
    ]),
  );
  expect(flags.keys.map((key) => flags.evaluate(key))).toEqual([
    { value: false, reason: 'STATIC', metadata: { enabled: false } },
    { reason: 'DISABLED', metadata: { enabled: false } },
    { value: 0, reason: 'STATIC', metadata: { enabled: true } },
  ]);
});

it('names the segment, and ignores segments without a targeting key', () => {
  const flags = compile(withSegment({ operator: 'IS_NOT_SET' }));
  expect(flags.evaluate('f1', ann)).toMatchObject({
    value: 'in',
    rule: 'segment chosen',
  });
  expect(flags.evaluate('f1', {})).toMatchObject({
    value: 'out',
    reason: 'DEFAULT',
  });
});

it('hides server-only features from client keys', () => {
  const document = environment([state('f1', 1), state('f2', 2)]);
  document.project.server_key_only_feature_ids = [2];
  const flags = compile(document);
  expect(flags.keys.map((key) => flags.describe(key).client)).toEqual([
    true,
    false,
  ]);
});

it('places a pattern that cannot compile, which never matches', () => {
  const flags = compile(withSegment({ operator: 'REGEX', value: '(' }));
  expect(flags.problems.map(({ path }) => path.join('.'))).toEqual([
    'project.segments.0.rules.0.conditions.0.value',
  ]);
  expect(flags.evaluate('f1', { ...ann, trait: '(' }).value).toBe('out');
});

it("counts a segment's rules and overrides as changes to the flags they override", () => {
  const before = compile(withSegment({ operator: 'IS_SET' }));
  expect(
    compile(withSegment({ operator: 'IS_SET' })).changedSince(before),
  ).toEqual([]);
  expect(
    compile(withSegment({ operator: 'IS_NOT_SET' })).changedSince(before),
  ).toEqual(['f1']);
  expect(
    compile(withSegment({ operator: 'IS_SET' }, 'new')).changedSince(before),
  ).toEqual(['f1']);
});

it('hashes again, with the ids repeated, when a percentage would be 100', () => {
  const remainderOf = (text) =>
    Number(BigInt(`0x${createHash('md5').update(text).digest('hex')}`) % 9999n);
  const id = Array.from({ length: 100_000 }, (_, id) => `u${id}`).find(
    (id) => remainderOf(`1,${id}`) === 9998,
  );
  expect(hashToPercentage(new Hasher(), '1', id)).toBe(
    (remainderOf(`1,${id},1,${id}`) / 9998) * 100,
  );
});

it.each([
  ['REGEX', 'example', 'ann@example.com', 'out'],
  ['GREATER_THAN', '9', '10', 'in'],
  ['CONTAINS', '23', '1234', 'out'],
  ['IN', '0,7', 0, 'in'],
  ['MODULO', '3|2', -1, 'in'],
  ['EQUAL', '1.2.3:semver', 'v1.2.3', 'out'],
  ['NOT_EQUAL', 'five', 5, 'out'],
])(
  'follows the Python engine for %s %j on %j',
  (operator, value, trait, expected) => {
    const flags = compile(withSegment({ operator, value }));
    expect(flags.evaluate('f1', { ...ann, trait }).value).toBe(expected);
  },
);
