import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { compile, DocumentError } from './index.ts';

const own = (flags, segments = {}) =>
  compile({ flagrelay: 1, segments, flags });
const onIf = (when) => ({ rules: [{ when, serve: 'on' }], default: 'off' });
const config = { f: { a: { t: 0, v: { b: true } } } };

describe('compile', () => {
  it('tells the format from the shape, unless it is given', () => {
    expect(own({}).format).toBe('flagrelay');
    expect(compile(config).format).toBe('configcat');
    const f = { variations: { on: true }, defaultRule: { variation: 'on' } };
    expect(compile({ f }).format).toBe('goff');
    const bare = { flags: { b: 1, a: 2 } };
    expect(compile(bare, { format: 'flagrelay' }).keys).toEqual(['b', 'a']);
  });

  it.each([
    [undefined, {}, 'is empty'],
    [null, {}, 'is empty'],
    [{}, { format: 'flagrelay' }, 'is empty'],
    [[1], {}, 'is a list'],
    ['<html>', {}, 'is a string'],
    [
      { error: 'Not found' },
      {},
      'fits no flag format. A Flagrelay file has "flagrelay: 1"',
    ],
    [{ error: 'Not found' }, { format: 'configcat' }, 'needs a map as "f"'],
    [config, { format: 'confgcat' }, 'Did you mean "configcat"?'],
  ])('refuses %j with %j', (document, options, words) => {
    expect(() => compile(document, options)).toThrow(DocumentError);
    expect(() => compile(document, options)).toThrow(words);
  });

  it('takes __proto__ as a name like any other', () => {
    const flags = compile(
      JSON.parse(`{
        "flagrelay": 1,
        "segments": { "__proto__": { "include": ["__proto__"] } },
        "flags": { "__proto__": {
          "metadata": { "__proto__": 1 },
          "variants": { "__proto__": { "__proto__": { "a": 1 } }, "other": {} },
          "rules": [{ "when": { "segment": "__proto__" }, "serve": "__proto__" }],
          "default": "other"
        } }
      }`),
    );
    const { value, metadata } = flags.evaluate('__proto__', {
      targetingKey: '__proto__',
    });
    expect(flags.keys).toEqual(['__proto__']);
    expect(JSON.stringify([value, metadata])).toBe(
      '[{"__proto__":{"a":1}},{"__proto__":1}]',
    );
    expect(value.a).toBeUndefined();
  });
});

describe('evaluate', () => {
  it('gives results that neither the caller nor the document can change', () => {
    const theme = {
      metadata: { a: 1 },
      variants: { x: { sizes: [1] } },
      default: 'x',
    };
    const flags = own({ theme, broken: {} });
    theme.variants.x.sizes.push(2);
    theme.metadata.a = 2;
    const result = flags.evaluate('theme');
    expect(result).toMatchObject({ value: { sizes: [1] }, metadata: { a: 1 } });
    for (const part of [
      result,
      result.value,
      result.value.sizes,
      result.metadata,
      flags.evaluate('broken'),
      flags.keys,
    ]) {
      expect(part).toBeTypeOf('object');
      expect(part).toSatisfy(Object.isFrozen);
    }
  });

  it.each(['other', 'constructor', '__proto__', undefined, 1n, Symbol('key')])(
    'finds no flag %s',
    (key) => {
      expect(own({ a: 1 }).evaluate(key)).toMatchObject({
        reason: 'ERROR',
        errorCode: 'FLAG_NOT_FOUND',
      });
    },
  );

  it('turns an exception from the context into an error, and recovers', () => {
    const flags = own(
      { a: onIf({ segment: 's' }) },
      { s: { when: { attribute: 'plan', op: 'exists' } } },
    );
    const context = {
      get plan() {
        throw new Error('not loaded');
      },
    };
    expect(flags.evaluate('a', context)).toEqual({
      reason: 'ERROR',
      errorCode: 'GENERAL',
      errorMessage: 'flag "a" failed: not loaded',
    });
    expect(flags.evaluate('a', { plan: 1 }).value).toBe(true);
  });

  const anything = fc.anything({
    key: fc.constantFrom('a', 'b', 'targetingKey', '__proto__'),
    maxDepth: 2,
    withBigInt: true,
    withDate: true,
    withNullPrototype: true,
    withSparseArray: true,
  });
  const operands = {
    eq: 1,
    contains: 'a',
    matches: 'a',
    gt: 1,
    semver_gt: '1',
    after: 1,
    sha256_in: 'a'.repeat(64),
  };
  const document = {
    flagrelay: 1,
    segments: {
      s: { include: ['x'], when: { attribute: 'a.b', op: 'exists' } },
    },
    flags: {
      base: {
        default: { schedule: [{ serve: 'on' }, { from: 5, serve: 'off' }] },
      },
      flag: {
        metadata: { a: 1 },
        variants: { on: 1, off: 2 },
        targets: { on: ['y'] },
        rules: [
          {
            when: [{ segment: 's' }, { flag: 'base', variant: 'on' }],
            serve: { split: { on: 100 }, by: 'b' },
          },
          ...Object.entries(operands).map(([op, value]) => ({
            when: { attribute: 'a', op, value },
            serve: 'on',
          })),
        ],
        default: { ramp: { from: 'off', to: 'on', start: 0, end: 9 } },
      },
    },
  };

  it('copes with any context', () => {
    const flags = compile(document);
    const contexts = fc.oneof(
      anything,
      fc.record({ a: anything, b: anything, targetingKey: anything }),
    );
    fc.assert(
      fc.property(
        contexts,
        fc.oneof(fc.date(), fc.double()),
        (context, now) => {
          expect([
            undefined,
            'TARGETING_KEY_MISSING',
            'INVALID_CONTEXT',
          ]).toContain(flags.evaluate('flag', context, now).errorCode);
        },
      ),
      { seed: 1, numRuns: 500 },
    );
  });

  it('copes with any wrong value anywhere in a flag or segment', () => {
    function* variations(value, wrong) {
      yield wrong;
      if (typeof value !== 'object') return;
      for (const [key, item] of Object.entries(value)) {
        for (const changed of variations(item, wrong)) {
          yield Object.assign(structuredClone(value), { [key]: changed });
        }
      }
    }
    for (const wrong of [null, true, -1.5, '', [], [null], {}, { x: {} }]) {
      for (const section of ['flags', 'segments']) {
        const [, ...sections] = variations(document[section], wrong);
        for (const changed of sections) {
          const flags = compile({ ...document, [section]: changed });
          const { errorCode } = flags.evaluate('flag', {
            targetingKey: 'x',
            b: 1,
          });
          const faulty = flags.problems.some(({ flag }) => flag === 'flag');
          expect(errorCode === 'PARSE_ERROR').toBe(faulty);
          expect(errorCode).not.toBe('GENERAL');
        }
      }
    }
  });
});

it('evaluates all flags in the order of their keys, or those for clients', () => {
  const flags = own({
    hidden: { client: false, default: 'on' },
    broken: { client: true, default: 'unknown' },
    pro: {
      client: true,
      ...onIf({ attribute: 'plan', op: 'eq', value: 'pro' }),
    },
  });
  const context = { plan: 'pro' };
  const resultsOf = (keys) => keys.map((key) => flags.evaluate(key, context));
  expect(flags.evaluateAll(context, 0)).toEqual(resultsOf(flags.keys));
  expect(flags.evaluateAll(context, 0, true)).toEqual(
    resultsOf(['broken', 'pro']),
  );
});

describe('changedSince', () => {
  const flags = {
    top: { requires: [{ flag: 'middle', variant: 'on' }], default: 'on' },
    middle: onIf({ segment: 'staff' }),
    apart: 1,
  };
  const segments = { staff: { include: ['ann'] } };
  const before = own(flags, segments);

  it('finds nothing in a document that was only reordered', () => {
    const { top, middle, apart } = structuredClone(flags);
    const reordered = { apart, middle, top: { default: 'on', ...top } };
    expect(
      own(reordered, { ...segments, unused: {} }).changedSince(before),
    ).toEqual([]);
  });

  it('lists edited, added and removed flags', () => {
    const after = own({ middle: flags.middle, apart: 2, added: 1 }, segments);
    expect(after.changedSince(before)).toEqual(['apart', 'added', 'top']);
  });

  it.each([{ staff: { include: ['bob'] } }, {}])(
    'lists all that depend on a segment that becomes %j, and back',
    (edited) => {
      expect(own(flags, edited).changedSince(before)).toEqual([
        'top',
        'middle',
      ]);
      expect(before.changedSince(own(flags, edited))).toEqual([
        'top',
        'middle',
      ]);
    },
  );

  it('lists every flag when the format changes', () => {
    expect(compile(config).changedSince(own(config.f))).toEqual(['a']);
  });
});

describe('withDefaults', () => {
  it('fills only what is missing or undefined, in a copy', () => {
    const fill = own({}).withDefaults({ a: 1, b: 1, c: 1, d: 1, toString: 1 });
    const context = Object.freeze({ a: 2, b: null, c: undefined, e: 2 });
    expect(fill(context)).toEqual({
      a: 2,
      b: null,
      c: 1,
      d: 1,
      e: 2,
      toString: 1,
    });
  });

  it('keeps __proto__ a key', () => {
    const fill = own({}).withDefaults(JSON.parse('{"__proto__": {"a": 1}}'));
    expect(JSON.stringify(fill({}))).toBe('{"__proto__":{"a":1}}');
    expect(fill({}).a).toBeUndefined();
  });

  it.each([
    [{ email: 'default' }, { Email: 'given' }],
    [{ Email: 'default' }, { email: 'given' }],
    [{ Email: 'default' }, { email: null, Email: 'given' }],
  ])('lets %j yield to its synonym in %j', (defaults, context) => {
    const rule = {
      c: [{ u: { a: 'Email', c: 28, s: 'given' } }],
      s: { v: { b: false } },
    };
    const flags = compile({ f: { a: { ...config.f.a, r: [rule] } } });
    expect(
      flags.evaluate('a', flags.withDefaults(defaults)(context)).value,
    ).toBe(false);
  });
});
