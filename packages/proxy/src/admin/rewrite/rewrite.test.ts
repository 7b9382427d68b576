import fc from 'fast-check';
import { describe, expect, inject, it } from 'vitest';
import { stringify } from 'yaml';
import { parseFile } from '../../documents/parse.ts';
import { defaultDocumentLimits as limits } from '../../documents/syntax.ts';
import { rewriteFile } from './file.ts';

function rewrite(content, change, name = 'flags.yml') {
  const file = { name, bytes: Buffer.from(content) };
  const before = parseFile(file, limits).value;
  const after = JSON.parse(JSON.stringify(before));
  return rewriteFile(file, before, change(after) ?? after, limits);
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
  const edited = (change) =>
    rewrite(yaml, (document) => void change(document.flags)).toString();

  it('changes one value, and no other byte', () => {
    expect(edited((flags) => (flags['dark-mode'] = false))).toBe(
      yaml.replace('true ', 'false '),
    );
    expect(edited((flags) => (flags.checkout.description = "It's new"))).toBe(
      yaml.replace("'The new one'", "'It''s new'"),
    );
  });

  it('keeps flow style', () => {
    expect(edited((flags) => (flags.checkout.variants.wide = 'a, b'))).toBe(
      yaml.replace('v2 }', 'v2, wide: "a, b" }'),
    );
  });

  it("adds a flag with the file's indentation and spacing", () => {
    expect(
      edited((flags) => (flags.new = { tags: ['a'], default: 'on' })),
    ).toBe(
      yaml.replace(
        'classic\n\n#',
        'classic\n\n    new:\n        tags: [a]\n        default: on\n\n#',
      ),
    );
  });

  it('removes a flag with its comment', () => {
    expect(edited((flags) => delete flags['dark-mode'])).toBe(
      yaml.replace(/ +# Ask.*\n.*\n/, ''),
    );
  });

  it('moves a rule with its comments, also when the other is edited', () => {
    const text = edited(
      ({ checkout }) => (checkout.rules.reverse()[0].serve = 'compact'),
    );
    expect(text).toContain(`rules:
            - serve: compact   # everyone
            # Staff go first
            - when: { segment: staff }
              serve: compact
        default`);
  });

  it('overrides what a merge key brings, and refuses to change a shared anchor', () => {
    const shared = 'flags:\n  a: &a\n    default: on\n  b:\n    <<: *a\n';
    expect(
      rewrite(shared, ({ flags }) => void (flags.b.default = 'off')).toString(),
    ).toBe(`${shared}    default: off\n`);
    expect(() =>
      rewrite(shared, ({ flags }) => void (flags.a.default = 'off')),
    ).toThrow('YAML anchor');
  });

  it('keeps UTF-16, its mark and CRLF', () => {
    const encode = (text) =>
      Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
    expect(
      rewrite(encode('é: 1\n'), (document) => void (document.b = 2)),
    ).toEqual(encode('é: 1\nb: 2\n'));
  });
});

it('keeps the comments and layout of JSON', () => {
  const json =
    '{\n\t// Ours\n\t"a": { "x": 1, "y": [1, 2] }, // note\n\t"b": true\n}\n';
  const text = rewrite(
    json,
    ({ a, b }) => ({ a: { ...a, x: 5 }, b, c: 'new' }),
    'flags.json',
  );
  expect(text.toString()).toBe(
    json.replace('"x": 1', '"x": 5').replace('true', 'true,\n\t"c": "new"'),
  );
});

it('can make any document read as any other', () => {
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
  fc.assert(
    fc.property(
      document,
      document,
      fc.constantFrom(...styles),
      (before, after, [name, write]) => {
        const bytes = rewrite(write(before), () => after, name);
        expect(parseFile({ name, bytes }, limits).value).toEqual(after);
      },
    ),
    { seed: 9, numRuns: inject('longRuns') ? 400 : 40 },
  );
});
