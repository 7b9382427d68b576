import { describe, expect, it } from 'vitest';
import { compile } from '../../index.ts';

const ann = { targetingKey: 'ann' };
const flag = (fields = {}) => ({
  on: true,
  variations: ['no', 'yes'],
  fallthrough: { variation: 0 },
  ...fields,
});
const when = (clause) => flag({ rules: [{ clauses: [clause], variation: 1 }] });
const inSegment = (key) => when({ op: 'segmentMatch', values: [key] });

describe('results', () => {
  const flags = compile({
    flags: {
      off: flag({ on: false }),
      needy: flag({
        prerequisites: [{ key: 'off', variation: 0 }],
        offVariation: 1,
      }),
      ruled: when({ attribute: 'key', op: 'in', values: ['ann'] }),
      gone: { deleted: true },
    },
    flagValues: { limit: 5 },
  });

  it("have OpenFeature's reasons, and name the rule", () => {
    expect(flags.keys.map((key) => flags.evaluate(key, ann))).toEqual([
      { reason: 'DISABLED', rule: 'off' },
      {
        value: 'yes',
        variant: '1',
        reason: 'DISABLED',
        rule: 'prerequisite off',
      },
      { value: 'yes', variant: '1', reason: 'TARGETING_MATCH', rule: 'rule 1' },
      { value: 5, variant: '0', reason: 'STATIC' },
    ]);
  });

  it.each([
    [{}, 'TARGETING_KEY_MISSING'],
    [{ kind: 'multi' }, 'TARGETING_KEY_MISSING'],
    [{ ...ann, kind: 'a b' }, 'INVALID_CONTEXT'],
  ])('refuse the context %j', (context, errorCode) => {
    expect(flags.evaluate('ruled', context)).toMatchObject({ errorCode });
  });
});

it('shows client keys only flags for client-side SDKs', () => {
  const flags = compile({
    flags: {
      web: flag({ clientSideAvailability: { usingEnvironmentId: true } }),
      old: flag({ clientSide: true }),
      mobile: flag({ clientSideAvailability: { usingMobileKey: true } }),
      server: flag(),
    },
  });
  expect(flags.keys.filter((key) => flags.describe(key).client)).toEqual([
    'web',
    'old',
  ]);
});

it('places problems, and keeps each to its own flag', () => {
  const flags = compile({
    flags: {
      index: flag({ fallthrough: { variation: 9 } }),
      pattern: when({ attribute: 'key', op: 'matches', values: ['(?=a)'] }),
      big: inSegment('big'),
      loop: flag({ prerequisites: [{ key: 'loop', variation: 0 }] }),
    },
    segments: { big: { unbounded: true, generation: 1, included: ['ann'] } },
  });
  expect(flags.problems.map(({ path }) => path.join('.'))).toEqual([
    'segments.big.unbounded',
    'flags.index.fallthrough.variation',
    'flags.pattern.rules.0.clauses.0.values.0',
    'flags.loop.prerequisites.0.key',
  ]);
  expect(flags.keys.map((key) => flags.evaluate(key, ann).value)).toEqual([
    undefined,
    'no',
    'no',
    undefined,
  ]);
});

it('counts an edited segment as a change to the flags that use it', () => {
  const withMembers = (included) =>
    compile({
      flags: { user: inSegment('s'), other: flag() },
      segments: { s: { included } },
    });
  expect(withMembers(['bo']).changedSince(withMembers(['ann']))).toEqual([
    'user',
  ]);
});

describe('where the Go SDK and the Node SDK differ', () => {
  it('takes a date with text after it for no date', () => {
    const flags = compile({
      flags: { a: when({ attribute: 'at', op: 'after', values: [0] }) },
    });
    expect(
      flags.evaluate('a', { ...ann, at: '2027-01-15T09:00:00Z' }).value,
    ).toBe('yes');
    expect(
      flags.evaluate('a', { ...ann, at: '2027-01-15T09:00:00+01' }).value,
    ).toBe('no');
  });

  it('leaves a context out of a weighted segment rule for a kind that it lacks', () => {
    const rules = [{ clauses: [], weight: 100_000, rolloutContextKind: 'org' }];
    const flags = compile({
      flags: { a: inSegment('s') },
      segments: { s: { rules } },
    });
    expect(flags.evaluate('a', { ...ann, kind: 'org' }).value).toBe('yes');
    expect(flags.evaluate('a', ann).value).toBe('no');
  });

  it('takes 0 for a seed', () => {
    const variations = [0, 1].map((variation) => ({
      variation,
      weight: 50_000,
    }));
    const salted = (salt) =>
      flag({ salt, fallthrough: { rollout: { seed: 0, variations } } });
    const flags = compile({ flags: { a: salted('x'), b: salted('y') } });
    const valuesOf = (key) =>
      Array.from(
        { length: 40 },
        (_, id) => flags.evaluate(key, { key: `u${id}` }).value,
      );
    expect(valuesOf('a')).toEqual(valuesOf('b'));
    expect(new Set(valuesOf('a')).size).toBe(2);
  });
});
