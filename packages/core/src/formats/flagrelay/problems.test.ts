import { describe, expect, it } from 'vitest';
import { compile, DocumentError } from '../../index.ts';

const flagSet = (flags, segments = {}) =>
  compile({ flagrelay: 1, segments, flags });
const rule = (when) => ({ rules: [{ when, serve: 'on' }], default: 'off' });
const test = (op, value, more?) => rule({ attribute: 'a', op, value, ...more });
const ramp = { from: 'off', to: 'on', start: '2027-01-02', end: '2027-01-03' };
const sizes = { small: 10, large: 90 };
const when = 'rules.0.when';

describe('a faulty flag', () => {
  // A path that ends in "!" points at the key rather than its value.
  // prettier-ignore
  it.each([
    [null, '', 'must be a boolean, text, a number or a map'],
    [[true], '', 'must be a boolean, text, a number or a map'],
    [{ default: 'a', variants: { a: Infinity } }, 'variants.a', 'has Infinity as "a"'],
    [{}, 'default', 'needs a variant, a split, a ramp or a schedule'],
    [{ default: 'on', enabeld: true }, 'enabeld!', 'Did you mean "enabled"?'],
    [{ default: 'on', colour: 1 }, 'colour!', 'Expected one of: description'],
    [{ default: 'on', enabled: 'no' }, 'enabled', 'must be true or false'],
    [{ default: 'on', tags: 'a' }, 'tags', 'must be a list'],
    [{ default: 'on', metadata: { a: [] } }, 'metadata.a', 'text, a number or a boolean'],
    [{ default: true }, 'default', 'Did you mean "on"?'],
    [{ default: 'x', variants: sizes }, 'default', 'They are ["small","large"].'],
    [{ default: 'on', when_disabled: 'of' }, 'when_disabled', 'Did you mean "off"?'],
    [{ default: 'a', variants: {} }, 'variants', 'has no variants'],
    [{ default: 'a', variants: { a: 1, b: '2' } }, 'variants.b', 'different types'],
    [{ default: 'a', variants: { a: null } }, 'variants.a', 'must be a boolean'],
    [{ default: 'on', targets: { onn: [] } }, 'targets.onn!', 'Did you mean "on"?'],
    [{ default: 'on', targets: { on: [1], off: ['1'] } }, 'targets.off.0', 'with both'],
    [{ default: 'on', targets: { on: [2 ** 60] } }, 'targets.on.0', 'Quote it'],
    [{ default: 'on', requires: [{ flag: 'godo', variant: 'on' }] }, 'requires.0.flag', 'Did you mean "good"?'],
    [{ default: 'on', requires: [{ flag: 'good', variant: 'x' }] }, 'requires.0.variant', 'variants of flag "good"'],
    [{ default: 'on', rules: [{ wehn: [], serve: 'on' }] }, 'rules.0.wehn!', 'Did you mean "when"?'],
    [rule(null), when, 'must be a condition'],
    [rule({ segmnet: 'staff' }), `${when}.segmnet!`, 'Did you mean "segment"?'],
    [rule({ segment: 'staf' }), `${when}.segment`, 'Did you mean "staff"?'],
    [rule({ segment: 'toString' }), `${when}.segment`, 'does not exist'],
    [rule({ all: null }), `${when}.all`, 'a list of conditions'],
    [rule({ all: [], any: [] }), `${when}.any!`, 'unknown field "any"'],
    [test('endswith', 'a'), `${when}.op`, 'Did you mean "ends_with"?'],
    [test('eq'), `${when}.value`, 'needs text, a number or a boolean'],
    [test('exists', true), `${when}.value`, 'does not take it'],
    [test('gt', 1, { ignore_case: true }), `${when}.ignore_case`, 'does not take it'],
    [test('gt', [1, 'ten']), `${when}.value.1`, 'item 2 of "value", which must be a number'],
    [test('semver_gt', 1.1), `${when}.value`, 'quote it'],
    [test('semver_gt', '1.x'), `${when}.value`, 'must be a version'],
    [test('matches', '(?=a)'), `${when}.value`, 'RE2 cannot compile'],
    [test('before', '2027-02-30'), `${when}.value`, 'must be a time'],
    [test('before', 1_800_000_000_000), `${when}.value`, 'not milliseconds'],
    [test('sha256_in', 'abc'), `${when}.value`, '64 hexadecimal digits'],
    [test('eq', 1, { attribute: '$now' }), `${when}.op`, 'Use "before" or "after"'],
    [{ default: { splt: {} } }, 'default.splt!', 'Did you mean "split"?'],
    [{ default: { split: { on: 50, off: 49.999 } } }, 'default.split', 'sum to 99.999, not 100'],
    [{ default: { split: { on: 0.0005, off: 100 } } }, 'default.split.on', 'three decimals'],
    [{ default: { split: { on: -1, off: 101 } } }, 'default.split.on', 'from 0 to 100'],
    [{ default: { split: { larg: 10, small: 90 } }, variants: sizes }, 'default.split.larg!', 'Did you mean "large"?'],
    [{ default: { ramp: { ...ramp, end: ramp.start } } }, 'default.ramp.end', 'later than "start"'],
    [{ default: { ramp: { ...ramp, end: '1e999' } } }, 'default.ramp.end', 'must be a time'],
    [{ default: { ramp, by: '$now' } }, 'default.by', 'an attribute of the context'],
    [{ default: { schedule: [{ from: 1, serve: 'on' }] } }, 'default.schedule', 'needs one schedule entry without'],
    [{ default: { schedule: [{ serve: 'on' }, { serve: 'off' }] } }, 'default.schedule.1', 'two schedule entries without'],
    [{ default: { schedule: [{ from: 0, serve: 'on' }, { from: '1970-01-01', serve: 'on' }] } }, 'default.schedule.1', 'the same "from"'],
  ])('%j has a problem at "%s": %s', (bad, place, words) => {
    const flags = flagSet({ bad, good: true }, { staff: {} });
    const steps = place.match(/[^.!]+/g) ?? [];
    expect(flags.problems).toEqual([
      {
        severity: 'error',
        flag: 'bad',
        message: expect.stringContaining(words),
        path: ['flags', 'bad', ...steps.map((step) => (/^\d$/.test(step) ? Number(step) : step))],
        inKey: place.endsWith('!') || undefined,
      },
    ]);
    expect(flags.evaluate('bad')).toEqual({
      reason: 'ERROR',
      errorCode: 'PARSE_ERROR',
      errorMessage: flags.problems[0].message,
    });
    expect(flags.evaluate('good').value).toBe(true);
  });

  it('names the place, the cause and the way out', () => {
    const checkout = { variants: { compact: 1 }, default: 'compct' };
    expect(flagSet({ checkout }).problems[0].message).toBe(
      'flag "checkout" serves "compct", which is not one of its variants. Did you mean "compact"?',
    );
  });

  it('has all its problems reported at once, even while disabled', () => {
    const rules = [{ when: [{ segment: 'x' }, { flag: 'y' }], serve: 'z' }];
    const flags = flagSet({ bad: { enabled: false, tag: [], rules } });
    expect(flags.problems.map(({ path }) => path.at(-1))).toEqual([
      'tag',
      'segment',
      'flag',
      'serve',
      'default',
    ]);
    expect(flags.evaluate('bad').errorCode).toBe('PARSE_ERROR');
  });

  it('is hidden from clients if "client" is what is wrong', () => {
    const flags = flagSet({ bad: { client: 'false', default: 'on' } });
    expect(flags.describe('bad').client).toBe(false);
  });

  it('can be one that is nested too deeply', () => {
    let deep = {};
    for (let depth = 0; depth < 20_000; depth++) deep = { not: deep };
    const flags = flagSet({
      condition: rule(deep),
      value: { variants: { deep }, default: 'deep' },
      quoted: { default: 'on', tags: deep },
      good: true,
    });
    expect(flags.keys.map((key) => flags.evaluate(key).errorCode)).toEqual([
      'PARSE_ERROR',
      'PARSE_ERROR',
      'PARSE_ERROR',
      undefined,
    ]);
  });
});

describe('a problem spreads', () => {
  const on = (flag) => ({ flag, variant: 'on' });
  const broken = (flags) =>
    flags.keys.filter((key) => flags.evaluate(key).errorCode === 'PARSE_ERROR');

  it('from a segment to all that depend on it, and no further', () => {
    const flags = flagSet(
      {
        indirect: { requires: [on('direct')], default: 'on' },
        direct: rule([on('used'), { segment: 'staff' }]),
        used: true,
      },
      { staff: { includes: [] } },
    );
    expect(broken(flags)).toEqual(['indirect', 'direct']);
    expect(flags.problems.map(({ message }) => message)).toEqual([
      'segment "staff" has the unknown field "includes". Did you mean "include"?',
      'flag "direct" depends on segment "staff", which has a problem.',
      'flag "indirect" depends on flag "direct", which has a problem.',
    ]);
  });

  it('from a cycle, which is spelt out', () => {
    const flags = flagSet(
      {
        self: { requires: [on('self')], default: 'on' },
        a: rule([on('used'), { segment: 's' }]),
        outside: rule({ any: [[], on('a')] }),
        used: true,
      },
      { s: { when: on('a') } },
    );
    expect(broken(flags)).toEqual(['self', 'a', 'outside']);
    expect(flags.problems.find(({ flag }) => flag === 'a')).toMatchObject({
      message:
        'flag "a" depends on a cycle: flag "a" → segment "s" → flag "a".',
      path: ['flags', 'a', 'rules', 0, 'when', 1, 'segment'],
    });
  });

  it('around a very long cycle, in short messages', () => {
    const ring = {};
    for (let at = 0; at < 2000; at++)
      ring[`f${at}`] = rule(on(`f${(at + 1) % 2000}`));
    const flags = flagSet(ring);
    expect(broken(flags)).toHaveLength(2000);
    expect(flags.problems[0].message).toMatch(/^.{50,200} → …\.$/);
  });
});

describe('the document', () => {
  it.each([
    [{ flagrelay: 2, flags: {} }, 'flagrelay', 'which must be 1'],
    [{ flagrelay: 1 }, 'flags', 'needs a map'],
    [{ flagrelay: 1, flags: [] }, 'flags', 'must be a map'],
    [{ flagrelay: 1, flgas: {} }, 'flgas', 'Did you mean "flags"?'],
    [{ flagrelay: 1, flags: {}, segments: [] }, 'segments', 'must be a map'],
  ])('%j is refused as a whole', (document, key, words) => {
    expect(() => compile(document)).toThrow(DocumentError);
    expect(() => compile(document)).toThrow(
      expect.objectContaining({
        message: expect.stringContaining(words),
        path: [key],
      }),
    );
  });

  it('gets a warning for an unknown field, unless that begins with x-', () => {
    const flags = compile({
      flagrelay: 1,
      flags: { a: 1 },
      segment: {},
      'x-anchors': 1,
      $schema: '',
    });
    expect(flags.problems).toMatchObject([
      { severity: 'warning', path: ['segment'], inKey: true },
    ]);
    expect(flags.evaluate('a').value).toBe(1);
  });
});
