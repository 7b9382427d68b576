import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { launch, root } from '../support/process.ts';
import { flagFile, runCommand, temporaryFolder } from '../support/relay.ts';

it('prints a new API key each time', async () => {
  const runs = await Promise.all([
    runCommand(['keygen']),
    runCommand(['keygen']),
  ]);
  expect(runs[0]).toEqual({
    status: 0,
    stdout: expect.stringMatching(/^fr_[0-9a-f]{48}\n$/),
    stderr: '',
  });
  expect(runs[1].stdout).not.toBe(runs[0].stdout);
});

it('prints types that catch a wrong key or value', async () => {
  const folder = temporaryFolder({
    'flags.json': flagFile({
      'odd "key"\n': true,
      payments: {
        description: 'ends */ early\nor not',
        enabled: false,
        default: 'on',
      },
      limit: 30,
      checkout: { variants: { a: 'v1', b: 'v2' }, default: 'a' },
      theme: {
        variants: { dark: { shades: [1], note: null }, bare: {} },
        default: 'dark',
      },
    }),
    'openfeature.d.ts': `
      import type * as flags from './flags.js';
      declare module '@openfeature/core' {
        export type BooleanFlagKey = flags.BooleanFlagKey;
      }`,
    'use.ts': `
      import { all } from '@flagrelay/web-provider';
      import { OpenFeature } from '@openfeature/web-sdk';
      import type * as flags from './flags.js';

      export const values: flags.FlagValues = {
        'odd "key"\\n': false,
        payments: true,
        limit: 1,
        theme: { shades: [2, 3], note: null },
        // @ts-expect-error
        checkout: 'v3',
      };
      export const keys: [flags.NumberFlagKey, flags.ObjectFlagKey] = ['limit', 'theme'];
      all(OpenFeature.getClient(), ['payments']);
      // @ts-expect-error
      all(OpenFeature.getClient(), ['limit']);
      // @ts-expect-error
      OpenFeature.getClient().getBooleanValue('paymnets', false);`,
  });
  const { stdout } = await runCommand(['types', 'flags.json'], {
    cwd: folder.path,
  });
  folder.write('flags.ts', stdout);
  folder.write('package.json', { type: 'module' });
  symlinkSync(join(root, 'node_modules'), join(folder.path, 'node_modules'));
  const tsc = launch(
    [
      join(root, 'node_modules/.bin/tsc'),
      ...'--strict --noEmit --skipLibCheck --module nodenext openfeature.d.ts use.ts'.split(
        ' ',
      ),
    ],
    { cwd: folder.path },
  );
  onTestFinished(async () => void (await tsc.stop()));
  expect([await tsc.exited, tsc.output.stdout]).toEqual([0, '']);
});

it("types a vendor's flags by their results", async () => {
  const { path } = temporaryFolder({
    'config.json': {
      p: { s: 'salt' },
      f: { size: { t: 2, v: { i: 3 } }, name: { t: 1, v: { s: 'x' } } },
    },
  });
  const { stdout } = await runCommand(['types', join(path, 'config.json')]);
  expect(stdout).toContain('  "name": string;\n  "size": number;');
});
