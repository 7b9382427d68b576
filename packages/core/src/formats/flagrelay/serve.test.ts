import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Hasher } from '../../hashes/hasher.ts';
import { compile } from '../../index.ts';

const variants = { a: 1, b: 2, Z: 3, 10: 4, 9: 5 };

function serving(serve, rules = []) {
  const flags = compile({
    flagrelay: 1,
    flags: { flag: { variants, rules, default: serve } },
  });
  expect(flags.problems).toEqual([]);
  return flags;
}

const people = Array.from({ length: 1000 }, (_, index) => ({
  targetingKey: `user-${index}`,
}));
const readVariants = (flags, now?) =>
  people.map((context) => flags.evaluate('flag', context, now).variant);
const computeBucket = (text) =>
  new Hasher().start().text(text).murmur3() % 100_000;

/** Passes only if `context` falls in exactly this bucket. */
function expectBucket(fields, context, bucket) {
  const split = { Z: bucket / 1000, a: 0.001, b: (99_999 - bucket) / 1000 };
  expect(serving({ split, ...fields }).evaluate('flag', context)).toEqual({
    value: 1,
    variant: 'a',
    reason: 'SPLIT',
  });
}

describe('a split', () => {
  // The buckets come from Python's mmh3, as hash(text, signed=False) % 100000.
  it.each([
    [{}, { targetingKey: 'user-1' }, 93901],
    [{}, { targetingKey: 'é€😀' }, 31636],
    [{ salt: 'spring' }, { targetingKey: 'user-1' }, 49999],
    [{ by: 'org.id' }, { targetingKey: 'user-1', org: { id: 42 } }, 89242],
    [{ by: 'org.id' }, { 'org.id': '42' }, 89242],
    [{ by: 'seats', salt: '' }, { seats: 0 }, 59130],
  ])('with %j puts %j in bucket %i', expectBucket);

  it('hands out ranges in the code-unit order of the names', () => {
    const flags = serving({ split: { b: 20, a: 20, Z: 20, 9: 20, 10: 20 } });
    expect(readVariants(flags)).toEqual(
      people.map(({ targetingKey }) => {
        const fifth = Math.floor(
          computeBucket(`flag:${targetingKey}`) / 20_000,
        );
        return ['10', '9', 'Z', 'a', 'b'][fifth];
      }),
    );
  });

  it.each([
    ['a', 'b'],
    ['b', 'a'],
  ])('moves nobody out of %s when its weight rises', (rising, other) => {
    let members = [];
    for (const weight of [0, 10, 33.333, 90, 100]) {
      const split = { [rising]: weight, [other]: 100 - weight };
      const served = readVariants(serving({ split }));
      expect(members.filter((index) => served[index] !== rising)).toEqual([]);
      members = [...served.keys()].filter((index) => served[index] === rising);
      expect(Math.abs(members.length / 10 - weight)).toBeLessThan(4);
    }
  });
});

const start = Date.parse('2027-01-01T00:00:00Z');
const day = 86_400_000;
const ramp = (from, to) => ({
  from,
  to,
  start: '2027-01-01',
  end: '2027-01-11',
});

describe.each([{ split: { a: 100 } }, { ramp: ramp('a', 'b') }])(
  '%j',
  (serve) => {
    it.each([undefined, null, '', {}, ['x']])('cannot bucket by %j', (id) => {
      expect(serving(serve).evaluate('flag', { targetingKey: id })).toEqual({
        reason: 'ERROR',
        errorCode: 'TARGETING_KEY_MISSING',
        errorMessage: 'flag "flag" needs "targetingKey" in the context.',
      });
      expect(
        serving({ ...serve, by: 'id' }).evaluate('flag', {
          targetingKey: 'a',
          id,
        }),
      ).toMatchObject({ errorCode: 'INVALID_CONTEXT' });
    });
  },
);

describe.each([
  ['a', 'b'],
  ['b', 'a'],
])('a ramp from %s to %s', (from, to) => {
  const flags = serving({ ramp: ramp(from, to), salt: 'x' });

  it.each([
    [-1, 0],
    [0, 0],
    [2.5, 25],
    [9, 90],
    [10, 100],
    [11, 100],
  ])('is on day %d the split that gives %d%%', (days, weight) => {
    const split = { [to]: weight, [from]: 100 - weight };
    expect(readVariants(flags, start + days * day)).toEqual(
      readVariants(serving({ split, salt: 'x' })),
    );
  });

  it('announces the very moment at which it moves someone', () => {
    const bucket = computeBucket('x:ann');
    const place = to === 'a' ? bucket : 99_999 - bucket;
    const moment = start + ((place + 1) * 10 * day) / 100_000;
    const at = (now) => flags.evaluate('flag', { targetingKey: 'ann' }, now);
    expect(at(moment - 1)).toMatchObject({ variant: from, reason: 'SPLIT' });
    expect(at(moment)).toMatchObject({ variant: to, reason: 'SPLIT' });
    expect(flags.nextChangeAt(moment - 1)).toBe(moment);
  });
});

describe('a schedule', () => {
  const schedule = [
    { from: '2027-01-03', serve: { split: { Z: 100 } } },
    { serve: 'a' },
    { from: start / 1000, serve: 'b' },
  ];

  it.each([
    [start - 1, 'a', 'DEFAULT', start],
    [start, 'b', 'DEFAULT', start + 2 * day],
    [new Date(start + 2 * day), 'Z', 'SPLIT', undefined],
  ])(
    'serves the latest entry that has begun at %j',
    (now, variant, reason, next) => {
      const flags = serving({ schedule });
      expect(flags.evaluate('flag', people[0], now)).toMatchObject({
        variant,
        reason,
      });
      expect(flags.nextChangeAt(now)).toBe(next);
    },
  );

  it('is a match in a rule', () => {
    const flags = serving('Z', [{ serve: { schedule } }]);
    expect(flags.evaluate('flag', {}, start).reason).toBe('TARGETING_MATCH');
  });
});

describe('nextChangeAt', () => {
  it('is undefined where nothing depends on the clock', () => {
    const when = { attribute: 'joined', op: 'after', value: '2027-01-01' };
    expect(
      serving('a', [{ when, serve: 'b' }]).nextChangeAt(0),
    ).toBeUndefined();
  });

  it.each([
    ['before', start],
    ['after', start + 1],
    ['lt', start],
    ['lte', start + 1],
    ['gt', start + 1],
    ['gte', start],
  ])('is the moment at which "$now %s" turns', (op, moment) => {
    const when = { attribute: '$now', op, value: start / 1000 };
    const flags = serving('a', [{ when, serve: 'b' }]);
    expect(flags.nextChangeAt(0)).toBe(moment);
    expect(flags.evaluate('flag', {}, moment).variant).not.toBe(
      flags.evaluate('flag', {}, moment - 1).variant,
    );
    expect(flags.nextChangeAt(moment)).toBeUndefined();
  });

  it('skips no change in a ramp, and ends with it', () => {
    const durations = fc.oneof(
      fc.integer({ min: 1, max: 1000 }),
      fc.integer({ min: 1, max: 400 * day }),
    );
    fc.assert(
      fc.property(durations, fc.nat(), (duration, index) => {
        const end = start + duration;
        const flags = serving({
          ramp: { ...ramp('b', 'a'), end: new Date(end).toISOString() },
        });
        const at = (now) =>
          flags.evaluate('flag', { targetingKey: index }, now).variant;
        let [before, after] = [start, end];
        while (after - before > 1) {
          const middle = Math.floor((before + after) / 2);
          if (at(middle) === 'a') after = middle;
          else before = middle;
        }
        expect(flags.nextChangeAt(before)).toBe(after);
        expect(flags.nextChangeAt(0)).toBeGreaterThan(start);
        expect(flags.nextChangeAt(end)).toBeUndefined();
      }),
      { seed: 1, numRuns: 200 },
    );
  });
});
