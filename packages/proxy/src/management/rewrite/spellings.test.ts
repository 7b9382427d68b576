import { describe, expect, it } from 'vitest';
import { parseFile } from '../../documents/parse.ts';
import { defaultDocumentLimits as limits } from '../../documents/syntax.ts';
import { compileSnapshot } from '../../sync/compile.ts';
import { rewriteFile } from './file.ts';

function rewrite(text, change, name = 'flags.yml') {
  const file = { name, bytes: Buffer.from(text) };
  const { value, spellings } = parseFile(file, limits);
  const after = structuredClone(value);
  change(after.flags);
  return rewriteFile(file, value, after, limits, spellings);
}

const text = `flagrelay: 1
flags:
  first: no
  edited:
    variants:
      a: { ids: [9007199254740993, 9007199254740992] }
    default: a

  "last":
    rules:
      - when: { attribute: a, op: eq, value: yes }
        serve: on
    default: off
`;

it('keeps the warnings and their places without parsing the whole file', async () => {
  const rewritten = await rewrite(
    text,
    (flags) => (flags.edited.track = false),
  );
  const whole = await compileSnapshot(parseFile(rewritten, limits));
  expect(rewritten.isPartial).toBe(true);
  expect(whole.problems).toHaveLength(3);
  expect((await compileSnapshot(rewritten.parsed)).problems).toEqual(
    whole.problems,
  );
});

it('quotes the text "off", but not the name of a variant', async () => {
  const { bytes } = await rewrite(text, (flags) => {
    flags.first = 'off';
    flags.last.rules[0].serve = 'off';
    flags.default = 'on';
    flags.added = { variants: { default: 'off', on: 'yes' }, default: 'on' };
  });
  expect(String(bytes)).toBe(
    `${text.replace('first: no', 'first: "off"').replace('serve: on', 'serve: off')}
  default: "on"

  added:
    variants:
      default: "off"
      on: "yes"
    default: on
`,
  );
});

describe('a long number', () => {
  it.each([
    ['its map is written anew', (flags) => (flags.edited.variants.a.b = 1)],
    ['its twin is removed', (flags) => flags.edited.variants.a.ids.pop()],
    ['its flag is copied', (flags) => (flags.copy = flags.edited)],
    ['it comes back as text', (flags) => (flags.first = '9007199254740992')],
  ])('stops an edit in which %s', async (_, change) => {
    await expect(rewrite(text, change)).rejects.toThrow('change the digits');
  });

  it('can be quoted or removed by an edit', async () => {
    const ids = ['9007199254740993'];
    const { bytes } = await rewrite(text, (flags) => {
      flags.edited.variants.a = { ids };
    });
    expect(String(bytes)).toContain('["9007199254740993"]');
  });

  it('keeps its digits in JSON, or stops the edit', async () => {
    const json = '{"flags": {"a": 9007199254740993, "b": 1}}';
    const { bytes } = await rewrite(json, (flags) => (flags.b = 2), 'f.json');
    expect(String(bytes)).toBe(json.replace('1}', '2}'));
    const expand = (flags) => (flags.a = { variants: { value: flags.a } });
    await expect(rewrite(json, expand, 'f.json')).rejects.toThrow(
      'the text "9007199254740993"',
    );
  });
});
