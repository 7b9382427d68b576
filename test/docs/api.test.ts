import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { format } from 'prettier';
import { expect, it } from 'vitest';
import { root } from '../support/process.ts';
import { apiReport } from './api-report.ts';

const packages = join(root, 'packages');
const published = readdirSync(packages).filter(
  (name) =>
    !JSON.parse(readFileSync(join(packages, name, 'package.json'), 'utf8'))
      .private,
);

it.each(published)(
  'offers what packages/%s/api.md says (`npm run docs` rewrites it)',
  async (name) => {
    const page = join(packages, name, 'api.md');
    const report = apiReport(join(packages, name));
    await expect(
      await format(report, { filepath: page, singleQuote: true }),
    ).toMatchFileSnapshot(page);
  },
);
