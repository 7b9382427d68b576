import { describe, expect, it } from 'vitest';
import { detectFormat } from '../../formats.ts';
import { compile, toGoffConfiguration } from '../../index.ts';
import { goff } from './format.ts';

const toggle = (fields: object = {}) => ({
  variations: { on: true, off: false },
  defaultRule: { variation: 'off' },
  ...fields,
});
const one = (fields: object) => compile({ flag: toggle(fields) });
const onIf = (query: string) =>
  one({ targeting: [{ query, variation: 'on' }] });
const at = Date.parse;

describe('detection', () => {
  it.each([
    ['a flag file', { checkout: toggle() }],
    [
      'flags named like the roots of other formats',
      { flags: toggle(), segments: toggle() },
    ],
    [
      'a lone flag that lacks its default rule',
      { checkout: { variations: { a: 1 } } },
    ],
    ["its relay's answer", { flags: { checkout: toggle() } }],
  ])('recognises %s', (_, document) => {
    expect(detectFormat(document)).toBe('goff');
  });

  it.each([
    ['LaunchDarkly', { flags: { a: { variations: [true] } }, segments: {} }],
    ['LaunchDarkly values', { flagValues: { variations: { a: 1 } } }],
    ['flagd', { flags: { variations: { state: 'ENABLED', variants: {} } } }],
    ['flagd with targeting', { flags: { a: { variants: {}, targeting: {} } } }],
    ['Flagsmith', { api_key: 'key', feature_states: [], project: {} }],
    ['an empty map of flags', { flags: {} }],
  ])('leaves %s alone', (_, document) => {
    expect(goff.detect(document)).toBe(false);
  });

  it('refuses a document without any flag, even when told the format', () => {
    expect(() => compile({ message: 'Not Found' }, { format: 'goff' })).toThrow(
      'the goff document has no flag with "variations" or a "defaultRule".',
    );
  });
});

describe('results', () => {
  it('name the rule that decided, and carry the scalar metadata', () => {
    const flags = one({
      metadata: { owner: 'shop', links: ['a'] },
      targeting: [
        { query: 'a pr', variation: 'on', disable: true },
        { query: 'a eq 1', variation: 'on', name: 'ones' },
        { query: '{">": [{"var": "a"}, 1]}', variation: 'on' },
      ],
    });
    const metadata = { owner: 'shop' };
    expect([1, 2, 0].map((a) => flags.evaluate('flag', { a }))).toEqual([
      {
        value: true,
        variant: 'on',
        reason: 'TARGETING_MATCH',
        rule: 'ones',
        metadata: { ...metadata, evaluatedRuleName: 'ones' },
      },
      expect.objectContaining({ rule: 'rule 3', metadata }),
      { value: false, variant: 'off', reason: 'DEFAULT', metadata },
    ]);
  });

  it('split by FNV-1a of the flag and the key, over names in reverse order', () => {
    // FNV-1a of "foobar" is 0xbf9cf968, which is 35,720 modulo 100,000.
    const variantWith = (on: number) =>
      compile({
        foo: toggle({ defaultRule: { percentage: { off: 100 - on, on } } }),
      }).evaluate('foo', { targetingKey: 'bar' }).variant;
    expect([35.5, 35.75].map(variantWith)).toEqual(['off', 'on']);
  });

  it('need a key only in a flag that splits, or names what to bucket by', () => {
    const split = { defaultRule: { percentage: { on: 50, off: 50 } } };
    const later = { scheduledRollout: [{ date: '2999-01-01', ...split }] };
    const byTeam = one({ ...split, bucketingKey: 'team.id' });
    expect(one({}).evaluate('flag').reason).toBe('STATIC');
    expect(one(later).evaluate('flag').errorCode).toBe('TARGETING_KEY_MISSING');
    expect(byTeam.evaluate('flag', { team: { id: 't' } }).reason).toBe('SPLIT');
    expect(byTeam.evaluate('flag', { targetingKey: 'u1' }).errorMessage).toBe(
      'flag "flag" needs text in the attribute "team.id".',
    );
  });

  it.each([
    ['email ew "@EXAMPLE.com"', { email: 'Ann@Example.COM' }, true],
    ['plan in ["PRO"]', { plan: 'pro' }, false],
    ['plan ne "pro"', {}, false],
    ['key eq "u1" and anonymous eq false', { targetingKey: 'u1' }, true],
    ['a eq 1 or a eq 2 and b eq 3', { a: 1 }, false],
    ['age eq 30', { age: 30.5 }, true],
    ['age eq 30.0', { age: 30.5 }, false],
    ['id eq 3000000000', { id: 3e9 }, true],
    ['app gt 1.9.0', { app: '1.10.0-beta' }, true],
    ['since lt "2027"', { since: new Date('2026-05-01') }, true],
    ['toString pr or org.constructor pr', { org: {} }, false],
    ['plan eq "pro" and org.id pr', { plan: 'pro' }, true],
    ['not (plan.name eq "pro")', { plan: 'free' }, false],
    ['{"==": [{"var": "key"}, "u1"]}', { targetingKey: 'u1' }, true],
    ['{"!": {"+": [{"var": "a"}, 1]}}', { a: [] }, false],
  ])('of %s with %j are %s', (query, context, value) => {
    expect(onIf(query).evaluate('flag', context).value).toBe(value);
  });

  it("take the relay's enrichment over the context", () => {
    const enriched = (env: string) =>
      compile({
        flags: {
          flag: toggle({
            targeting: [{ query: 'env eq "prod"', variation: 'on' }],
          }),
        },
        evaluationContextEnrichment: { env },
      });
    expect(enriched('prod').evaluate('flag', { env: 'dev' }).value).toBe(true);
    expect(enriched('prod').changedSince(enriched('dev'))).toEqual(['flag']);
    expect(enriched('prod').changedSince(enriched('prod'))).toEqual([]);
  });

  it('are tracked unless trackEvents is false', () => {
    expect(one({}).describe('flag')).toMatchObject({
      track: true,
      client: true,
    });
    expect(one({ trackEvents: false }).describe('flag')?.track).toBe(false);
  });
});

describe('the clock', () => {
  const scheduled = one({
    scheduledRollout: [
      { date: '2027-03-01T00:00:00Z', disable: true },
      {
        date: '2027-02-01T00:00:00Z',
        defaultRule: { variation: 'on' },
        disable: false,
      },
    ],
  });

  it('applies scheduled steps in date order', () => {
    const days = ['2027-01-31', '2027-02-01', '2027-03-01'].map((day) =>
      at(day),
    );
    expect(
      days.map((now) => scheduled.evaluate('flag', {}, now).value),
    ).toEqual([false, true, undefined]);
    expect(days.map((now) => scheduled.nextChangeAt(now))).toEqual([
      days[1],
      days[2],
      undefined,
    ]);
  });

  it('can be set by the context', () => {
    const gofeatureflag = { currentDateTime: '2027-02-02T00:00:00Z' };
    expect(scheduled.evaluate('flag', { gofeatureflag }, 0).value).toBe(true);
  });

  it('runs an experiment up to and including its end', () => {
    const flags = one({
      experimentation: { start: '2027-01-01', end: '2027-02-01' },
    });
    const [start, end] = [at('2027-01-01'), at('2027-02-01')];
    const times = [start - 1, start, end, end + 1];
    expect(times.map((now) => flags.evaluate('flag', {}, now).reason)).toEqual([
      'DISABLED',
      'STATIC',
      'STATIC',
      'DISABLED',
    ]);
    expect(flags.nextChangeAt(start)).toBe(end + 1);
  });

  it('moves a progressive rollout on each second, and at no other time', () => {
    const progressiveRollout = {
      initial: { variation: 'off', date: '2027-01-01T00:00:00.500Z' },
      end: { variation: 'on', date: '2027-01-01T00:00:04Z' },
    };
    const flags = one({ defaultRule: { progressiveRollout } });
    const countAt = (now: number) =>
      Array.from({ length: 400 }, (_, id) =>
        flags.evaluate('flag', { targetingKey: `user-${id}` }, now),
      ).filter(({ value }) => value).length;
    const counts = [];
    for (let now = 0, next; (next = flags.nextChangeAt(now)); now = next) {
      expect(countAt(next - 1)).toBe(countAt(now));
      counts.push(Math.round(countAt(next) / 100));
    }
    expect(counts).toEqual([0, 1, 2, 3, 4]);
  });
});

describe('problems', () => {
  const rule = (fields: object) => ({
    targeting: [{ variation: 'on', ...fields }],
  });
  const ramp = (initial: object, end: object) => ({
    defaultRule: {
      progressiveRollout: {
        initial: { variation: 'off', ...initial },
        end: { variation: 'on', ...end },
      },
    },
  });

  it.each([
    [
      { defaultRule: { variation: 'offf' } },
      'defaultRule.variation',
      'Did you mean "off"?',
    ],
    [{ defaultRule: null }, 'defaultRule', 'needs a rule'],
    [{ defaultRule: {} }, 'defaultRule', 'serves nothing'],
    [
      { defaultRule: { percentage: { on: 0 } } },
      'defaultRule.percentage',
      'sum to 0',
    ],
    [
      { variations: { on: true, off: 'no' } },
      'variations.off',
      'different types',
    ],
    [
      { experimentation: { end: 'soon' } },
      'experimentation.end',
      'a time such as',
    ],
    [
      ramp({ percentage: 20 }, {}),
      'defaultRule.progressiveRollout.end',
      'falls from 20 to 0',
    ],
    [rule({}), 'targeting.0.query', 'needs text'],
    [
      rule({ query: "plan eq 'pro'" }),
      'targeting.0.query',
      'text in double quotes',
    ],
    [
      rule({ query: 'age co 3' }),
      'targeting.0.query',
      'there is no "co" with "3"',
    ],
    [
      rule({ query: '{"adn": []}' }),
      'targeting.0.query',
      'Did you mean "and"?',
    ],
    [rule({ query: '{"and": [}' }), 'targeting.0.query', 'not valid JSON'],
    [rule({ query: '('.repeat(100_000) }), '', 'nested too deeply'],
  ])('break only their flag: %#', (fields, path, message) => {
    const document = { bad: toggle(fields), good: toggle() };
    const flags = compile(document);
    const [problem, ...others] = flags.problems;
    expect(problem).toMatchObject({ severity: 'error', flag: 'bad' });
    expect(problem?.message).toContain(message);
    expect(problem?.path.slice(1).join('.')).toBe(path);
    expect(others).toEqual([]);
    expect(flags.evaluate('bad').errorCode).toBe('PARSE_ERROR');
    expect(flags.evaluate('good').value).toBe(false);
    expect(Object.keys(toGoffConfiguration(document).flags)).toEqual(['good']);
  });

  it.each([
    ['a eq 1 AND b eq 2', true, '"AND b eq 2" is ignored'],
    ['a eq 1 && b eq 2', true, '"b eq 2" is ignored'],
    ['not a eq 2', true, '"not" lacks brackets'],
    ['a eq [1]', false, 'matches nothing'],
    ['a eq 1 and b eq two', false, 'fails for whoever gets that far'],
  ])('warn of %s, and answer as the vendor does', (query, value, message) => {
    const flags = onIf(query);
    expect(flags.evaluate('flag', { a: 1 }).value).toBe(value);
    expect(flags.problems[0]?.severity).toBe('warning');
    expect(flags.problems[0]?.message).toContain(message);
  });

  it('in a scheduled step are reported once, and wait for its date', () => {
    const document = {
      flag: toggle({
        scheduledRollout: [
          { date: '2027-01-01', defaultRule: { variation: 'gone' } },
          { date: '2027-02-01', variations: { new: true } },
        ],
      }),
    };
    const flags = compile(document);
    expect(flags.problems).toMatchObject([
      { path: ['flag', 'scheduledRollout', 0, 'defaultRule', 'variation'] },
    ]);
    expect(flags.evaluate('flag', {}, at('2026-12-31')).value).toBe(false);
    expect(flags.evaluate('flag', {}, at('2027-01-01')).errorCode).toBe(
      'PARSE_ERROR',
    );
    expect(toGoffConfiguration(document).flags).toHaveProperty('flag');
  });
});

it("gives flags the types and spelling that the vendor's relay sends", () => {
  const document = {
    flag: {
      version: 2,
      disable: 'no',
      comment: 'dropped',
      variations: { True: true, '1.0': false },
      targeting: [{ Query: 'a pr', variation: 1, name: null }],
      defaultRule: { variation: true },
      experimentation: {
        start: '2027-01-15',
        end: '2027-02-01T09:00:00-05:00',
      },
    },
  };
  expect(toGoffConfiguration(document).flags.flag).toEqual({
    version: '2',
    disable: false,
    variations: { True: true, '1.0': false },
    targeting: [{ query: 'a pr', variation: '1.0' }],
    defaultRule: { variation: 'True' },
    experimentation: {
      start: '2027-01-15T00:00:00.000Z',
      end: '2027-02-01T09:00:00-05:00',
    },
  });
  expect(compile(document).problems).toMatchObject([
    { severity: 'warning', path: ['flag', 'comment'], inKey: true },
    { severity: 'warning', path: ['flag', 'targeting', 0, 'Query'] },
  ]);
});
