// A `data_dir` that is full, read-only or damaged, or whose flag file has moved.
import { cpSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { admin, adminOf } from '../support/admin.ts';
import { nodeOptions, versioned, versionOn } from '../support/cluster.ts';
import { diskNeeds, temporaryDisk } from '../support/disk.ts';
import {
  flagFile,
  startRelay,
  startUpstream,
  temporaryFolder,
} from '../support/relay.ts';
import { describeWith } from '../support/requirements.ts';
import { redisNeeds, startStore, startStoreNode } from '../support/store.ts';
import { documentResponder } from '../support/upstream.ts';

const faults = ['fill', 'makeReadOnly'];
const hook = { url: 'http://127.0.0.1:1/hook', secret: 'a-secret' };

async function serveFile(folder, data_dir, path = 'flags.json') {
  const environments = { default: { source: { type: 'file', path } } };
  const relay = await startRelay({
    folder,
    options: { admin, data_dir, environments },
  });
  const call = adminOf(relay);
  const total = async (part) => (await call('GET', part)).body.total;
  return { ...relay, call, total };
}

function ledgersIn(data_dir) {
  const folder = join(data_dir, 'ledgers');
  return readdirSync(folder)
    .filter((name) => !name.endsWith('.tmp'))
    .map((name) => readFileSync(join(folder, name), 'utf8'));
}

describeWith({ ...diskNeeds(), ...redisNeeds }, 'a disk that fails', () => {
  it.each(faults)(
    '(%s) stops no store environment, is reported, and catches up afterwards',
    async (fault) => {
      const [store, disk] = [await startStore(), temporaryDisk()];
      const options = { data_dir: disk.path };
      const sick = await startStoreNode(store.cache, { options });
      const healthy = await startStoreNode(store.cache);
      await sick.set('kill', true);
      await expect
        .poll(() => readdirSync(disk.path, { recursive: true }).join())
        .toMatch(/^(?!.*\.tmp).*\.snapshot/);
      await expect.poll(() => disk[fault]()).toBeUndefined();

      await healthy.set('kill', false);
      await expect.poll(sick.values).toEqual({ kill: false });
      expect(await sick.set('own', true)).toBe(201);
      expect(await sick.values()).toEqual({ kill: false, own: true });
      expect(await sick.status()).toMatchObject({
        status: 'degraded',
        dataDir: { error: expect.stringMatching(/ENOSPC|EROFS/) },
      });
      expect(await sick.metrics()).toContain('flagrelay_data_dir_up 0');

      disk.repair();
      await expect
        .poll(async () => (await sick.status()).status)
        .toBe('healthy');
      expect(ledgersIn(disk.path)).toEqual([expect.stringContaining('"own"')]);
    },
  );

  it.each(faults)('(%s) stops no start, and is still read', async (fault) => {
    const [folder, disk] = [temporaryFolder(), temporaryDisk()];
    const upstream = await startUpstream(documentResponder(versioned(1)));
    const start = (data_dir) =>
      startRelay({
        folder,
        options: nodeOptions(undefined, upstream.url, { data_dir }),
      });
    const first = await start(disk.path);
    await first.ready();
    await first.stop('SIGTERM');
    disk[fault]();

    const unused = await start(join(disk.path, 'new'));
    await expect.poll(() => versionOn(unused)).toBe(1);
    await upstream.close();
    const second = await start(disk.path);
    await expect.poll(() => versionOn(second)).toBe(1);
    expect(await unused.stop('SIGTERM')).toBe(0);
  });

  it.each(faults)(
    "(%s) lets a file's edit land, and refuses a webhook that it cannot keep",
    async (fault) => {
      const folder = temporaryFolder({ 'flags.json': flagFile({ a: true }) });
      const disk = temporaryDisk();
      const relay = await serveFile(folder, disk.path);
      disk[fault]();
      const edit = await relay.call('PUT', '/flags/a', { default: 'off' });
      expect(edit.status).toBe(200);
      expect((await relay.evaluate('a')).value).toBe(false);
      expect(await relay.call('PUT', '/webhooks/ci', hook)).toMatchObject({
        status: 507,
        body: { detail: expect.stringContaining('the edit is not made') },
      });
      expect(await relay.total('/webhooks')).toBe(0);

      disk.repair();
      await relay.stop('SIGTERM');
      expect(await (await serveFile(folder, disk.path)).total('/history')).toBe(
        1,
      );
    },
  );

  it('under the flag file refuses the edit, and leaves the file whole', async () => {
    const disk = temporaryDisk();
    const folder = temporaryFolder({ 'flags.json': flagFile({ a: true }) });
    const path = join(disk.path, 'flags.json');
    cpSync(join(folder.path, 'flags.json'), path);
    const relay = await serveFile(folder, 'data', path);
    disk.fill();
    const edit = await relay.call('PUT', '/flags/a', { default: 'off' });
    expect(edit).toMatchObject({
      status: 507,
      body: { detail: expect.stringContaining('ENOSPC') },
    });
    expect(JSON.parse(readFileSync(path, 'utf8')).flags).toEqual({ a: true });
    expect(await relay.total('/history')).toBe(0);
  });
});

describeWith(redisNeeds, 'a damaged copy of a store environment', () => {
  it('is kept aside, and blocks neither serving nor edits', async () => {
    const [store, folder] = [await startStore(), temporaryFolder()];
    const first = await startStoreNode(store.cache, { folder });
    await first.set('kill', true);
    await first.stop('SIGTERM');
    const [name] = readdirSync(join(folder.path, 'data/ledgers'));
    folder.write(`data/ledgers/${name}`, '{"version":1,"docu');

    const second = await startStoreNode(store.cache, { folder });
    expect(await second.set('kill', false)).toBe(200);
    await expect.poll(second.log).toContain('it is not JSON');
    expect(ledgersIn(join(folder.path, 'data'))).toContain(
      '{"version":1,"docu',
    );
  });
});

it.each([
  ['inside it', () => 'data'],
  ['elsewhere', () => temporaryFolder().path],
])(
  'keeps history and webhooks when the options folder moves, with data_dir %s',
  async (_, makeDataDir) => {
    const data_dir = makeDataDir();
    const from = temporaryFolder({ 'flags.json': flagFile({ a: true }) });
    const first = await serveFile(from, data_dir);
    await first.call('PUT', '/flags/a', { default: 'off' });
    await first.call('PUT', '/webhooks/ci', hook);
    await first.stop('SIGTERM');

    const to = temporaryFolder();
    renameSync(from.path, to.path);
    to.write('flags.json', flagFile({ a: false, byHand: true }));
    const second = await serveFile(to, data_dir);
    expect(await second.total('/history')).toBe(3);
    expect(await second.total('/webhooks')).toBe(1);
    await expect.poll(second.log).toContain('its file has moved');
  },
);

it('gives another file no history of one that is still there, and says so', async () => {
  const folder = temporaryFolder({
    'flags.json': flagFile({ a: true }),
    'other.json': flagFile({ b: true }),
  });
  const first = await serveFile(folder, 'data');
  await first.call('PUT', '/webhooks/ci', hook);
  await first.stop('SIGTERM');
  const second = await serveFile(folder, 'data', 'other.json');
  expect(await second.total('/webhooks')).toBe(0);
  await expect.poll(second.log).toContain('has the history of other files');
  await second.stop('SIGTERM');
  expect(await (await serveFile(folder, 'data')).total('/webhooks')).toBe(1);
});
