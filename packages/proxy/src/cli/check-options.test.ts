import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { temporaryFolder } from '../../../../test/support/relay.ts';
import { checkOptions } from './check-options.ts';
import { loadPath } from './load-path.ts';

const shop = 'environments:\n  shop:\n    source: {type: file, path: f.yml}\n';

async function problemsOf(addition) {
  const folder = temporaryFolder({ 'o.yml': shop + addition, plain: 'text' });
  return (await checkOptions(join(folder.path, 'o.yml'))).problems;
}

it.each([
  ['data_dir: plain/state', 'data_dir must be a folder'],
  [
    'tls: {enabled: true, certificates: {cert: plain, key: plain}}',
    'cannot use this certificate',
  ],
  [
    'cache: {redis: {enabled: true, tls: {enabled: true, ca_file: plain}}}',
    'PEM certificate',
  ],
  [
    'events: {exporters: {type: redis, stream: s, connection: {tls: {enabled: true, ca_file: gone}}}}',
    'PEM certificate',
  ],
  [
    'cache: {mongodb: {enabled: true, url: "mongodb://127.0.0.1/?no=1"}}',
    'mongodb.url is not valid',
  ],
  ['signing: {private_key_file: plain}', 'P-256'],
])('finds what stops a start with %j', async (addition, message) => {
  const problems = await problemsOf(addition);
  expect(problems).toMatchObject([
    { message: expect.stringContaining(message) },
  ]);
  expect(problems[0].severity).toBeUndefined();
});

it('warns of what would fail after the start', async () => {
  vi.stubEnv('PATH', temporaryFolder({}).path);
  onTestFinished(() => void vi.unstubAllEnvs());
  const problems = await problemsOf(
    '  b: {source: {type: git, url: ./repo}}\nevents: {exporters: [{type: file, path: plain}]}',
  );
  expect(problems).toMatchObject([
    { severity: 'warning', message: expect.stringContaining('needs git') },
    {
      severity: 'warning',
      line: 5,
      message: expect.stringContaining('a file'),
    },
  ]);
});

it('accepts a data_dir that does not exist yet', async () => {
  expect(await problemsOf('data_dir: new/state')).toEqual([]);
});

it('takes a ConfigCat file of {} as no flags', async () => {
  const folder = temporaryFolder({ 'c.json': '{}' });
  const { snapshot } = await loadPath(join(folder.path, 'c.json'), 'configcat');
  expect(snapshot.text).toBe('{"f":{}}');
});
