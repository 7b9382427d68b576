import fc from 'fast-check';
import { describe, expect, inject, it } from 'vitest';
import { stringify } from 'yaml';
import { parseFile } from '../../documents/parse.ts';
import { defaultDocumentLimits as limits } from '../../documents/syntax.ts';
import { rewriteFile } from './file.ts';

async function rewrite(content, change, name = 'flags.yml') {
  const file = { name, bytes: Buffer.from(content) };
  const before = parseFile(file, limits).value;
  const after = JSON.parse(JSON.stringify(before));
  const { bytes, parsed } = await rewriteFile(
    file,
    before,
    change(after) ?? after,
    limits,
  );
  // What is served without reading the file again must be what the file says.
  expect(JSON.stringify(parsed.value)).toBe(
    JSON.stringify(parseFile({ name, bytes }, limits).value),
  );
  return bytes;
}

const yaml = `# Our flags
flagrelay: 1

flags:
    # Ask design first
    dark-mode: true      # since spring

    checkout:
        description: 'The new one'
        variants: { classic: v1, compact: v2 }   # keep short
        rules:
            # Staff go first
            - when: { segment: staff }
              serve: compact
            - serve: classic   # everyone
        default: classic

# The end
`;

describe('YAML', () => {
  const edited = async (change) =>
    String(await rewrite(yaml, (document) => void change(document.flags)));

  it('changes one value, and no other byte', async () => {
    expect(await edited((flags) => (flags['dark-mode'] = false))).toBe(
      yaml.replace('true ', 'false '),
    );
    expect(
      await edited((flags) => (flags.checkout.description = "It's new")),
    ).toBe(yaml.replace("'The new one'", "'It''s new'"));
  });

  it('keeps flow style', async () => {
    expect(
      await edited((flags) => (flags.checkout.variants.wide = 'a, b')),
    ).toBe(yaml.replace('v2 }', 'v2, wide: "a, b" }'));
  });

  it("adds a flag with the file's indentation and spacing", async () => {
    expect(
      await edited((flags) => (flags.new = { tags: ['a'], default: 'on' })),
    ).toBe(
      yaml.replace(
        'classic\n\n#',
        'classic\n\n    new:\n        tags: [a]\n        default: on\n\n#',
      ),
    );
  });

  it('removes a flag with its comment', async () => {
    expect(await edited((flags) => delete flags['dark-mode'])).toBe(
      yaml.replace(/ +# Ask.*\n.*\n/, ''),
    );
  });

  it('moves a rule with its comments, also when the other is edited', async () => {
    const text = await edited(
      ({ checkout }) => (checkout.rules.reverse()[0].serve = 'compact'),
    );
    expect(text).toContain(`rules:
            - serve: compact   # everyone
            # Staff go first
            - when: { segment: staff }
              serve: compact
        default`);
  });

  it('overrides what a merge key brings, and refuses to change a shared anchor', async () => {
    const shared = 'flags:\n  a: &a\n    default: on\n  b:\n    <<: *a\n';
    expect(
      String(
        await rewrite(shared, ({ flags }) => void (flags.b.default = 'off')),
      ),
    ).toBe(`${shared}    default: off\n`);
    await expect(
      rewrite(shared, ({ flags }) => void (flags.a.default = 'off')),
    ).rejects.toThrow('YAML anchor');
  });

  it('keeps UTF-16, its mark and CRLF', async () => {
    const encode = (text) =>
      Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
    expect(
      await rewrite(encode('é: 1\n'), (document) => void (document.b = 2)),
    ).toEqual(encode('é: 1\nb: 2\n'));
  });
});

it('keeps the comments and layout of JSON', async () => {
  const json =
    '{\n\t// Ours\n\t"a": { "x": 1, "y": [1, 2] }, // note\n\t"b": true\n}\n';
  const text = await rewrite(
    json,
    ({ a, b }) => ({ a: { ...a, x: 5 }, b, c: 'new' }),
    'flags.json',
  );
  expect(text.toString()).toBe(
    json.replace('"x": 1', '"x": 5').replace('true', 'true,\n\t"c": "new"'),
  );
});

it('can make any document read as any other', async () => {
  const scalar = fc.constantFrom(
    1,
    2.5,
    true,
    null,
    'a',
    '',
    '007',
    'x: y',
    '# z',
    'two\nlines',
    '- [',
    '“q”',
  );
  const key = fc.constantFrom('a', 'b', 'c d', '1.10', '__proto__');
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      scalar,
      fc.array(tie('value'), { maxLength: 3 }),
      fc.dictionary(key, tie('value')),
    ),
  }));
  const document = fc
    .dictionary(key, value, { minKeys: 1 })
    .map((each) => JSON.parse(JSON.stringify(each)));
  const quoted = { defaultStringType: 'QUOTE_DOUBLE', defaultKeyType: 'PLAIN' };
  const styles = [
    ['a.yml', (each) => stringify(each, quoted)],
    [
      'a.yml',
      (each) => stringify(each, { ...quoted, indent: 4, indentSeq: false }),
    ],
    [
      'a.yml',
      (each) => stringify(each, { ...quoted, collectionStyle: 'flow' }),
    ],
    ['a.json', (each) => JSON.stringify(each, undefined, 2)],
    ['a.json', JSON.stringify],
  ];
  await fc.assert(
    fc.asyncProperty(
      document,
      document,
      fc.constantFrom(...styles),
      async (before, after, [name, write]) => {
        const bytes = await rewrite(write(before), () => after, name);
        expect(parseFile({ name, bytes }, limits).value).toEqual(after);
      },
    ),
    { seed: 9, numRuns: 400 },
  );
  // The same for one flag among others, which is rewritten by itself.
  await fc.assert(
    fc.asyncProperty(
      document,
      fc.nat(),
      document,
      fc.constantFrom(...styles),
      async (flags, index, { a = null }, [name, write]) => {
        const edited = Object.keys(flags)[index % Object.keys(flags).length];
        const before = { segments: flags, flags, last: flags };
        const after = { ...before, flags: { ...flags, [edited]: a } };
        const bytes = await rewrite(write(before), () => after, name);
        expect(parseFile({ name, bytes }, limits).value).toEqual(after);
      },
    ),
    { seed: 9, numRuns: inject('longRuns') ? 400 : 40 },
  );
});

describe('an edit to one flag', () => {
  const flag = '  a:\n    default: on\n';

  it.each([
    ['alone', true, `flags:\n${flag}`],
    [
      'between others',
      true,
      `---\nflags: # all\n  z: 1\n${flag}\n# b\n  b: 1\nx: 1\n`,
    ],
    ['with a quoted key', true, 'flags:\n  "a":\n    default: on\n'],
    ['after a segment of its name', true, `segments:\n${flag}flags:\n${flag}`],
    [
      'after text that looks like it',
      true,
      `flags:\n  z: |\n   a:\n    default: on\n${flag}`,
    ],
    ['beside an anchor', true, `flags:\n  y: &y 1\n${flag}  z: *y\n`],
    ['with an anchor', false, `flags:\n${flag}    x: &x 1\n  z: *x\n`],
    ['with an alias', false, `x: &x 1\nflags:\n${flag}    x: *x\n`],
    ['in a flow map', false, 'flags:\n  {\n  a: { default: on }\n  }\n'],
    [
      'in a flow document',
      false,
      `{x: "\nflags:\n${flag}", flags: {a: {default: on}}}\n`,
    ],
  ])('%s is parsed by itself: %s', async (_, isPartial, text) => {
    const file = { name: 'flags.yml', bytes: Buffer.from(text) };
    const before = parseFile(file, limits).value;
    const after = structuredClone(before);
    after.flags.a.default = 'off';
    const rewritten = await rewriteFile(file, before, after, limits);
    expect(rewritten.isPartial).toBe(isPartial);
    expect(rewritten.parsed.value).toBe(after);
    expect(parseFile(rewritten, limits).value).toEqual(after);
  });

  it("is served in the file's order of keys", async () => {
    const text = 'flags:\n  a:\n    x: 1\n    y: 1\n';
    const bytes = await rewrite(text, () => ({ flags: { a: { y: 2, x: 1 } } }));
    expect(String(bytes)).toBe(text.replace('y: 1', 'y: 2'));
  });
});
