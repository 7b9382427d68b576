import { compile } from '@flagrelay/core';
import { describe, expect, it } from 'vitest';
import { formatProblem } from '../documents/input-error.ts';
import { ParseCache } from '../documents/parse-cache.ts';
import { parseFile } from '../documents/parse.ts';
import { parseContent } from '../documents/read.ts';
import { defaultDocumentLimits as limits } from '../documents/syntax.ts';
import { compileSnapshot } from './compile.ts';

/** Loads a file's text, or a folder's texts by name. It evaluates the snapshot's text, as a provider does. */
async function load(input, { format, previous, name = 'a.yml' } = {}) {
  const isFolder = typeof input !== 'string';
  const files = Object.entries(isFolder ? input : { [name]: input }).map(
    ([name, text]) => ({
      name,
      bytes: Buffer.from(
        typeof text === 'string' ? text : JSON.stringify(text),
      ),
    }),
  );
  const parsed = await parseContent(
    { name: '.', isFolder, files },
    limits,
    format,
  );
  const { snapshot, flags, problems } = await compileSnapshot(
    parsed,
    { format },
    { previous },
  );
  const { value } = parseFile(
    { name: 'a.json', bytes: Buffer.from(snapshot.text) },
    limits,
  );
  const copy = compile(value, { format: snapshot.format });
  return {
    flags,
    value,
    problems: problems.map(formatProblem),
    get: (key = 'f', context = {}) =>
      copy.evaluate(key, { targetingKey: 'u', ...context }),
  };
}

const goff = (value, rest = '') =>
  `f:\n  variations:\n    a: ${value}\n  defaultRule: { variation: a }\n${rest}`;
const flagd = (value, rest = '') =>
  `flags:\n  f:\n    state: ENABLED\n    variants:\n      a: ${value}\n    defaultVariant: a\n${rest}`;

describe.each([
  ['goff', goff, 3],
  ['flagd', flagd, 5],
])('YAML in the %s format', (format, write, line) => {
  it.each([
    ['2_500', 2500],
    ['0b101', 5],
    ['[{ n: 1_0 }]', [{ n: 10 }]],
    ["'2_500'", '2_500'],
    ['yes', 'yes'],
  ])('reads %s as Go does', async (text, value) => {
    expect((await load(write(text))).get().value).toEqual(value);
  });

  it.each([
    ['2031_04', 203104, /without its underscores/],
    ['0755', 493, /octal/],
    ['2027-3-1', '2027-03-01T00:00:00Z', /as the time/],
    ['‘hi’', '‘hi’', /curly quotes/],
    ['hi\u00a0', 'hi\u00a0', /non-breaking space/],
    ['55e9999', '55e9999', /read as text/],
    ['!big sale', 'sale', /for a tag/],
  ])('serves %s with a warning', async (text, value, message) => {
    for (const options of [{}, { format }]) {
      const { get, problems } = await load(write(text), options);
      expect(get().value).toBe(value);
      expect(problems).toEqual([
        expect.stringMatching(
          `^a.yml:${line}:\\d+: warning: .*${message.source}`,
        ),
      ]);
    }
  });

  it.each([
    ['{\n"k": [1, # one\n 2]\n}', { k: [1, 2] }],
    ["'it''s\n  one'", "it's one"],
  ])('serves %j, which is indented too little', async (text, value) => {
    const { get, problems } = await load(write(text));
    expect(get().value).toEqual(value);
    expect(problems).toEqual([expect.stringContaining('indented further')]);
  });

  it('serves the first of several documents', async () => {
    const { get, problems } = await load(`${write('010')}---\nx: 1\n`);
    expect(get().value).toBe(8);
    expect(problems).toEqual([
      expect.stringMatching(`^a.yml:${line}:.*octal`),
      expect.stringMatching(`^a.yml:${line + 2}:1: .*only the first`),
    ]);
  });

  it('refuses what the vendor refuses', async () => {
    await expect(
      load(write('1\n' + ' '.repeat(line + 1) + 'a: 2')),
    ).rejects.toThrow('appears twice');
    const stray = `${' '.repeat(line - 3)}\u00a0\u00a0disable: true\n`;
    await expect(load(write('1', stray))).rejects.toThrow('non-breaking space');
  });
});

describe("GO Feature Flag's typed fields", () => {
  it('keep text as it was typed, and read numbers and times', async () => {
    const { value, get } = await load(`f:
  version: 2.50
  variations: { 2.5: old, 2.50: new, 3.0: next }
  targeting:
    - { name: 1e3, query: key eq "x", percentage: { 2.5: 1_0, 2.50: 9_0 } }
    -
  defaultRule: { variation: 2.50 }
  scheduledRollout:
    - { date: 2999-2-3, defaultRule: { variation: 3.0 } }
`);
    expect(get()).toMatchObject({ value: 'new', variant: '2.50' });
    expect(value.f).toMatchObject({
      version: '2.50',
      targeting: [{ name: '1e3', percentage: { 2.5: 10, '2.50': 90 } }],
      scheduledRollout: [
        { date: '2999-02-03T00:00:00Z', defaultRule: { variation: '3.0' } },
      ],
    });
  });

  it('read one anchor by each place that uses it', async () => {
    const { value } = await load(goff('&v 1.20', '  version: *v\n'));
    expect(value.f).toMatchObject({ variations: { a: 1.2 }, version: '1.20' });
  });
});

describe('a slip in a Flagrelay file', () => {
  it.each([
    ['a: 007', 'leading zero'],
    ['a: “x”', 'curly'],
    ['a: 1e999', 'cannot carry'],
    ['a: !x y', '!x'],
    ['a: [\n1]', 'indented further'],
    ['a: 1\n---\nb: 1', 'second YAML document'],
  ])('stays an error: %j', async (flag, message) => {
    const text = `flagrelay: 1\nflags:\n  ${flag}\n`;
    await expect(load(text)).rejects.toThrow(message);
    await expect(load({ 'a.yml': text })).rejects.toThrow(message);
  });

  it('stays an error for the management API after a source has parsed the file', async () => {
    const cache = new ParseCache();
    const file = { name: 'a.yml', bytes: Buffer.from(goff('01')) };
    await cache.parseDraft(file, limits);
    await expect(cache.parse(file, limits)).rejects.toThrow('leading zero');
  });
});

describe('a file with no flags', () => {
  it.each([
    ['goff', '# Soon.\n', '{}', goff],
    ['flagd', 'flags:\n', 'flags: {}', flagd],
  ])(
    'is valid as %s, but removes flags only when it says so',
    async (format, blank, explicit, write) => {
      const { flags: none } = await load(blank, { format });
      expect(none.keys).toEqual([]);
      expect(
        (await load(blank, { format, previous: none })).flags.keys,
      ).toEqual([]);
      const { flags: previous } = await load(write('1'));
      await expect(load(blank, { format, previous })).rejects.toThrow(
        `write "${explicit}"`,
      );
      expect((await load(explicit, { format, previous })).flags.keys).toEqual(
        [],
      );
    },
  );

  it('is skipped in a goff folder, unless flags would go', async () => {
    const other = goff('2').replace('f:', 'g:');
    const { flags } = await load({ 'a.yml': goff('1'), 'b.yml': '' });
    const { flags: previous } = await load(
      { 'a.yml': goff('1'), 'b.yml': other },
      { previous: flags },
    );
    await expect(
      load({ 'a.yml': goff('1'), 'b.yml': '' }, { previous }),
    ).rejects.toThrow(/^b\.yml.*is empty/);
  });
});

describe('flagd', () => {
  const flag = {
    state: 'ENABLED',
    variants: { a: 1, b: 2 },
    defaultVariant: 'a',
  };
  const targeted = { ...flag, targeting: { if: [{ $ref: 'staff' }, 'b'] } };
  const staff = (team) => ({ staff: { '==': [{ var: 'team' }, team] } });

  it('knows a variant by the number that its key is', async () => {
    const { get } = await load(
      flagd('x\n      2.50: y', '    targeting: { if: [true, 2.50] }'),
    );
    expect(get()).toMatchObject({ value: 'y', variant: '2.5' });
  });

  it('takes the last of a repeated key, and fields in any case', async () => {
    const text =
      '{"flags":{"f":{"state":"ENABLED","variants":{"a":1,\n"a":2},"DefaultVariant":"a"}}}';
    const { get, problems } = await load(text, { name: 'a.json' });
    expect(get().value).toBe(2);
    expect(problems).toEqual([
      expect.stringContaining('"defaultVariant" for "DefaultVariant"'),
      expect.stringMatching(/^a.json:2:1: warning: .*last one counts/),
    ]);
  });

  it('gives each file of a folder its own metadata and evaluators', async () => {
    const { get, problems } = await load({
      'a.json': {
        $schema: 'one',
        metadata: { set: 'a', only: 1 },
        $evaluators: staff('red'),
        flags: { f: targeted },
      },
      'b.json': {
        $schema: 'two',
        metadata: { set: 'b', own: 1 },
        $evaluators: staff('blue'),
        flags: [{ ...targeted, key: 'g', metadata: { own: 2 } }],
      },
    });
    expect(problems).toEqual([]);
    expect(get('f').metadata).toEqual({ set: 'a', only: 1 });
    expect(get('g').metadata).toEqual({ set: 'b', own: 2 });
    expect(['f', 'g'].map((key) => get(key, { team: 'blue' }).value)).toEqual([
      1, 2,
    ]);
  });

  it('shares what a file without flags defines', async () => {
    const { get } = await load({
      'a.json': { flags: { f: targeted } },
      'shared.json': { metadata: { set: 'all' }, $evaluators: staff('red') },
    });
    expect(get('f', { team: 'red' })).toMatchObject({
      value: 2,
      metadata: { set: 'all' },
    });
  });

  it('refuses a folder in which no file has flags', async () => {
    await expect(
      load({ 'a.json': { x: 1 }, 'b.json': { y: 1 } }, { format: 'flagd' }),
    ).rejects.toThrow('Expected a map with flags');
  });
});

describe("flagd's Kubernetes resources", () => {
  const indent = (text, width) => text.replace(/^(?=.)/gm, ' '.repeat(width));
  const resource = (spec) =>
    `apiVersion: core.openfeature.dev/v1beta1\nkind: FeatureFlag\nspec:\n  flagSpec:\n${indent(spec, 4)}`;
  const deployment = 'apiVersion: apps/v1\nkind: Deployment\nmode: 0644\n';
  const second = resource(flagd('2').replace(' f:', ' g:'));
  const item = (text) => `- ${indent(text, 2).trimStart()}`;

  it.each([
    ['a file', [deployment, resource(flagd('yes')), second].join('---\n')],
    [
      'a List',
      `apiVersion: v1\nkind: List\nitems:\n${[resource(flagd('yes')), deployment, second].map(item).join('')}`,
    ],
    [
      'a folder',
      { 'a.yml': resource(flagd('yes')), 'b.yml': deployment, 'c.yml': second },
    ],
  ])('are found among others in %s', async (_, input) => {
    const { get, problems } = await load(input);
    expect([get('f').value, get('g').value]).toEqual([true, 2]);
    expect(problems).toEqual([]);
  });

  it('have their problems at the true lines', async () => {
    const broken = resource(flagd('01').replace('Variant: a', 'Variant: z'));
    const { problems } = await load(
      [deployment, resource(flagd('1')), broken].join('---\n'),
    );
    expect(problems).toEqual([
      expect.stringMatching(/^a.yml:21:7: warning: .*also defined in a.yml:10/),
      expect.stringMatching(/^a.yml:24:14: warning: .*octal/),
      expect.stringMatching(/^a.yml:25:25: .*serves "z"/),
    ]);
  });

  it('may hold their flags as JSON in text', async () => {
    const { get, problems } =
      await load(`apiVersion: core.openfeature.dev/v1alpha1
kind: FeatureFlagConfiguration
spec:
  featureFlagSpec: |
    {"flags": {
      "f": {"state": "ENABLED", "variants": {"a": 1}, "defaultVariant": "a"},
      "g": {"state": "ENABLED", "variants": {"a": 1}, "defaultVariant": "z"}
    }}
`);
    expect(get().value).toBe(1);
    expect(problems).toEqual([expect.stringMatching(/^a.yml:7: .*serves "z"/)]);
  });
});

describe('fields that the vendor does without', () => {
  it("include ConfigCat's types and zeros", async () => {
    const rule = {
      c: [{ u: { a: 'plan', l: ['pro'] } }],
      s: { v: { s: 'more' } },
    };
    const { get, problems } = await load({
      'a.json': {
        f: { f: { v: { s: 'less' }, r: [rule] }, g: { t: 0, v: { i: 3 } } },
      },
    });
    expect([get('f', { plan: 'pro' }).value, get('g').value]).toEqual([
      'more',
      3,
    ]);
    expect(problems).toEqual([expect.stringMatching(/warning: .*Write 2\./)]);
  });

  it("include a boolean as Flagsmith's enabled", async () => {
    const feature_states = [1, null].map((enabled, id) => ({
      feature: { id, name: `f${id}` },
      enabled,
    }));
    const { get } = await load({ 'a.json': { api_key: 'k', feature_states } });
    expect([get('f0').value, get('f1').value]).toEqual([true, false]);
  });

  it("include LaunchDarkly's variation 0", async () => {
    const f = {
      on: true,
      variations: ['x', 'y'],
      targets: [{ values: ['u'] }],
      fallthrough: { variation: 1 },
    };
    expect((await load({ 'a.json': { flags: { f } } })).get().value).toBe('x');
  });
});
