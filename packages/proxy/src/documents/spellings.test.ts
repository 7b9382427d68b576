import { expect, it } from 'vitest';
import { parseFileAsync } from './parse-async.ts';
import { defaultDocumentLimits } from './syntax.ts';

async function spell(text: string) {
  const file = { name: 'flags.yml', bytes: Buffer.from(text) };
  const { spellings } = await parseFileAsync(file, defaultDocumentLimits);
  return Object.fromEntries(
    spellings.map(({ path, text }) => [path.join('.'), text]),
  );
}

it('keeps the text of values that JSON does not give back', async () => {
  expect(
    await spell('a: [1.10, 12e4, True, ~, 9007199254740993, Off, 10_000]'),
  ).toEqual({
    'a.0': '1.10',
    'a.1': '12e4',
    'a.2': 'True',
    'a.3': '~',
    'a.4': '9007199254740993',
    'a.5': 'Off',
    'a.6': '10_000',
  });
});

it('has none for values that are quoted, tagged or plain to read', async () => {
  expect(
    await spell('a: ["off", !!str no, 1.5, true, null, word]\nb:'),
  ).toEqual({});
});

it('follows aliases and merge keys', async () => {
  const text = `
base: &base { kept: &word no, replaced: 1.0 }
copy: { <<: *base, replaced: 2, again: *word }`;
  expect(await spell(text)).toEqual({
    'base.kept': 'no',
    'base.replaced': '1.0',
    'copy.kept': 'no',
    'copy.again': 'no',
  });
});
