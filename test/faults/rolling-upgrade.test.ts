// A relay of release 0.1.0 and one of this commit, side by side on one cache.
import { renameSync } from 'node:fs';
import { beforeAll, expect, it } from 'vitest';
import { admin, adminOf } from '../support/admin.ts';
import { flagFile, startRelay, temporaryFolder } from '../support/relay.ts';
import { buildRelease, releaseNeeds } from '../support/release.ts';
import { describeWith } from '../support/requirements.ts';
import {
  redisNeeds,
  skewedClock,
  startStore,
  startStoreNode,
} from '../support/store.ts';
import { startAccount } from '../support/vendor-account.ts';

let script;

describeWith({ ...redisNeeds, ...releaseNeeds() }, 'a rolling upgrade', () => {
  beforeAll(() => void (script = buildRelease()), 600_000);

  it('passes changes between old and new nodes, online and offline', async () => {
    const { cache } = await startStore();
    const account = await startAccount({ key: 'v0' });
    const start = (key, setup) =>
      account.startNode(cache, key, { poll_interval: 3600, ...setup });
    const online = [await start('key', { script }), await start('key', {})];
    const nodes = [
      ...online,
      await start('placeholder', { script, offline: true }),
      await start('placeholder', { offline: true }),
      await start('key', { offline: true }),
    ];
    for (const round of [1, 2, 3, 4]) {
      const stage = (account.stages.key = `v${round}`);
      await online[round % 2].post('/hook/shop', '');
      for (const node of nodes) await expect.poll(node.stage).toBe(stage);
    }
    for (const node of nodes) {
      expect(node.log()).not.toMatch(/corrupt/);
      await expect
        .poll(async () => (await node.status()).status)
        .toBe('healthy');
    }
  });

  it("serves the release's entry only while the source is down", async () => {
    const { cache } = await startStore();
    const account = await startAccount({ test: 'test', live: 'live' });
    const old = await account.startNode(cache, 'test', { script });
    await old.ready();
    const production = await account.startNode(cache, 'live');
    await production.ready();
    await account.polled('live', 3);
    expect([await old.stage(), await production.stage()]).toEqual([
      'test',
      'live',
    ]);

    await production.stop();
    await account.upstream.close();
    const upgraded = await account.startNode(cache, 'test');
    await expect.poll(upgraded.stage).toBe('test');
  });

  it('takes edits to a store environment on both, and refills it from either', async () => {
    const store = await startStore();
    const folder = temporaryFolder();
    const old = await startStoreNode(store.cache, {
      script,
      folder,
      env: skewedClock(2),
    });
    const current = await startStoreNode(store.cache);
    const expected = {};
    for (let round = 0; round < 8; round++) {
      const key = `flag-${round % 3}`;
      expected[key] = round % 2 === 0;
      await [old, current][round % 2].set(key, expected[key]);
      for (const node of [old, current]) {
        await expect.poll(node.values).toEqual(expected);
      }
      if (round % 3 === 2) await store.command('FLUSHALL');
    }
    expect((await old.call('GET', '/history')).body.total).toBe(8);

    await Promise.all([old.stop('SIGTERM'), current.stop()]);
    await store.command('FLUSHALL');
    const upgraded = await startStoreNode(store.cache, { folder });
    await expect.poll(upgraded.values).toEqual(expected);
    expect(current.log() + upgraded.log()).not.toContain('is not merged');
  });

  it("does not merge the release's data_dir into a cache that it knows nothing of", async () => {
    const [staging, production] = [await startStore(), await startStore()];
    const folder = temporaryFolder();
    const old = await startStoreNode(staging.cache, { script, folder });
    await old.set('wip', true);
    await old.stop();
    await (await startStoreNode(production.cache, { script })).set('a', true);
    const node = await startStoreNode(production.cache, { folder });
    await expect.poll(node.log).toContain('is not merged');
    await expect.poll(node.values).toEqual({ a: true });
  });

  it.each([false, true])(
    "finds the release's history after the options folder has moved (upgraded first: %s)",
    async (isUpgradedFirst) => {
      const source = { type: 'file', path: 'flags.json' };
      const environments = { default: { source } };
      const options = { admin, data_dir: 'data', environments };
      const from = temporaryFolder({ 'flags.json': flagFile({ a: true }) });
      const old = await startRelay({ script, folder: from, options });
      await adminOf(old)('PUT', '/webhooks/ci', { url: 'http://127.0.0.1:1' });
      await old.stop();
      if (isUpgradedFirst) {
        await (await startRelay({ folder: from, options })).stop('SIGTERM');
        from.write('flags.json', flagFile({ a: false }));
      }
      const to = temporaryFolder();
      renameSync(from.path, to.path);
      const moved = await startRelay({ folder: to, options });
      expect((await adminOf(moved)('GET', '/webhooks')).body.total).toBe(1);
    },
  );
});
