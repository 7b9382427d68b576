import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { format } from 'prettier';
import { expect, it } from 'vitest';
import { root } from '../support/process.ts';
import { allOptions, optionsReference } from './options-reference.ts';

it('lists every option in docs/options.md (`npm run docs` rewrites the list)', async () => {
  const page = join(root, 'docs/options.md');
  const [introduction] = readFileSync(page, 'utf8').split('## Reference');
  const text = `${introduction}## Reference\n\n${optionsReference()}\n`;
  await expect(
    await format(text, { filepath: page, singleQuote: true }),
  ).toMatchFileSnapshot(page);
});

it('describes every option', () => {
  const silent = allOptions().filter(
    ({ name, description }) => !description && !name.endsWith('.type'),
  );
  expect(silent.map(({ name }) => name)).toEqual([]);
});
