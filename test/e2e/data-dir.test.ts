import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { nodeOptions, versioned, versionOn } from '../support/cluster.ts';
import { reservePort } from '../support/redis.ts';
import {
  runCommand,
  startRelay,
  startUpstream,
  temporaryFolder,
} from '../support/relay.ts';
import { documentResponder } from '../support/upstream.ts';

async function setUp() {
  const folder = temporaryFolder();
  const upstream = await startUpstream(documentResponder(versioned(1)));
  const snapshots = join(folder.path, 'data/snapshots');
  const start = (cache?, more = {}) =>
    startRelay({
      folder,
      options: nodeOptions(cache, upstream.url, { data_dir: 'data', ...more }),
    });
  const first = await start();
  await first.ready();
  return { folder, upstream, snapshots, start, first };
}

it('starts from the last good flags on disk, with no upstream and no cache', async () => {
  const { upstream, snapshots, start, first } = await setUp();
  upstream.serve(versioned(2));
  await expect.poll(() => versionOn(first)).toBe(2);
  upstream.serve('<html>');
  await first.post('/hook/shop', '');
  await first.stop('SIGTERM');
  const modes = readdirSync(snapshots).map(
    (name) => statSync(join(snapshots, name)).mode & 0o777,
  );
  expect(modes).toEqual([0o600]);

  await upstream.close();
  const addresses = [`127.0.0.1:${await reservePort()}`];
  const second = await start({ redis: { enabled: true, addresses } });
  await second.ready();
  expect(await versionOn(second)).toBe(2);
  expect((await second.status()).sdks.shop.snapshot.origin).toBe('disk');

  upstream.serve(versioned(3));
  await upstream.reopen();
  await expect.poll(() => versionOn(second)).toBe(3);
});

it('starts from the disk while the upstream hangs', async () => {
  const { upstream, start, first } = await setUp();
  await first.stop('SIGTERM');
  upstream.respondWith(() => undefined);
  const second = await start(undefined, { limits: { upstream_timeout: 3600 } });
  await expect.poll(() => versionOn(second)).toBe(1);
});

it('reports and replaces a damaged file, and clears away a half-written one', async () => {
  const { folder, snapshots, start, first } = await setUp();
  await first.stop('SIGTERM');
  const [name] = readdirSync(snapshots);
  const content = () => readFileSync(join(snapshots, name), 'utf8');
  folder.write(`data/snapshots/${name}`, content().slice(0, -3));
  folder.write(`data/snapshots/${name}.1234.tmp`, '{"vers');
  const second = await start();
  expect(second.log()).toContain(`${name} is ignored`);
  await expect.poll(content).toContain(JSON.stringify(versioned(1)));
  expect(readdirSync(snapshots)).toEqual([name]);
});

it('reads a version 1 file, under its version 1 name', async () => {
  const relay = await startRelay({
    options: nodeOptions(undefined, 'http://127.0.0.1:1/flags.json', {
      data_dir: 'data',
    }),
    files: {
      'data/snapshots/4315091f6f960ee0025c0570.snapshot':
        '{"version":1,"format":"flagrelay","etag":"\\"a\\"","fetchedAt":1700000000000}\n{"flagrelay":1,"flags":{"version":7}}',
    },
  });
  await expect.poll(() => versionOn(relay)).toBe(7);
  const age = /snapshot_age_seconds\S+ (\d+)/.exec(await relay.metrics())[1];
  expect(Number(age)).toBeCloseTo(Date.now() / 1000 - 1700000000, -3);
});

it('does not start with a data_dir that cannot be written to', async () => {
  const folder = temporaryFolder({ data: 'a file' });
  const options = nodeOptions(undefined, 'http://127.0.0.1:1', {
    data_dir: 'data',
  });
  const { status, stderr } = await runCommand([
    '-c',
    folder.write('options.json', options),
  ]);
  expect(status).toBe(1);
  expect(stderr).toContain('data_dir cannot be written to: ENOTDIR');
});
