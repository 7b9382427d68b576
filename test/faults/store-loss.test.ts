// A `store` environment whose cache loses data, or is not the one it was.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { launchDynamodb } from '../support/dynamodb.ts';
import {
  runCommand,
  startUpstream,
  temporaryFolder,
} from '../support/relay.ts';
import { describeWith } from '../support/requirements.ts';
import {
  redisNeeds,
  skewedClock,
  startStore,
  startStoreNode,
} from '../support/store.ts';

const entryKey = 'flagrelay:v1:shop:store';

/** Runs a node for a few edits, and gives the folder that has its `data_dir`. */
async function editAndStop(cache, edits, setup = {}) {
  const folder = temporaryFolder();
  const node = await startStoreNode(cache, { folder, ...setup });
  for (const [key, isOn] of Object.entries(edits)) {
    expect(await node.set(key, isOn)).toBeLessThan(300);
  }
  await node.stop();
  return folder;
}

async function startNotifier() {
  const receiver = await startUpstream((_, response) => response.end());
  return {
    environment: { notifiers: [{ type: 'webhook', url: receiver.url }] },
    messages: () => receiver.requests.map(({ body }) => JSON.parse(body)),
  };
}

const ledgerFiles = (folder) =>
  readdirSync(join(folder.path, 'data/ledgers')).map((name) =>
    join(folder.path, 'data/ledgers', name),
  );

describeWith(redisNeeds, 'a store environment', () => {
  it.each([0, 2, -2])(
    'keeps an edit made after a flush, when a node returns whose clock was %i hours ahead',
    async (hours) => {
      const store = await startStore();
      const env = skewedClock(hours);
      const folder = await editAndStop(
        store.cache,
        { kill: true, other: true },
        { env },
      );
      await store.command('FLUSHALL');
      const newcomer = await startStoreNode(store.cache, {
        env: skewedClock(-hours),
      });
      await newcomer.set('kill', false);

      const { environment, messages } = await startNotifier();
      const returned = await startStoreNode(store.cache, {
        folder,
        env,
        environment,
      });
      for (const node of [returned, newcomer]) {
        await expect.poll(node.values).toEqual({ kill: false, other: true });
      }
      await expect.poll(returned.log).toMatch(/"warn".*is merged into it/);
      await expect
        .poll(messages)
        .toMatchObject([
          { meta: { cause: 'merge' }, flags: { added: { other: {} } } },
        ]);

      await newcomer.call('POST', '/history/2/restore');
      expect(await newcomer.values()).toEqual({ kill: true, other: true });
    },
  );

  it('keeps the later of two edits that each outlived a flush, whichever returns first', async () => {
    const store = await startStore();
    const env = skewedClock(2);
    const older = await editAndStop(store.cache, { kill: true }, { env });
    await store.command('FLUSHALL');
    const newer = await editAndStop(store.cache, { kill: false });
    await store.command('FLUSHALL');

    const { environment, messages } = await startNotifier();
    const first = await startStoreNode(store.cache, {
      folder: older,
      environment,
    });
    await expect.poll(first.values).toEqual({ kill: true });
    await expect.poll(first.log).toMatch(/"warn".*is refilled/);
    await expect.poll(messages).toMatchObject([{ meta: { cause: 'refill' } }]);
    const second = await startStoreNode(store.cache, { folder: newer });
    for (const node of [second, first]) {
      await expect.poll(node.values).toEqual({ kill: false });
    }
  });

  it('announces a merge that changes no flag', async () => {
    const store = await startStore();
    const folder = await editAndStop(store.cache, { kill: true });
    await store.command('FLUSHALL');
    await editAndStop(store.cache, { kill: false });
    const { environment, messages } = await startNotifier();
    const node = await startStoreNode(store.cache, { folder, environment });
    await expect.poll(messages).toMatchObject([{ meta: { cause: 'merge' } }]);
    expect(await node.values()).toEqual({ kill: false });
  });

  it('does not go back when Redis returns from an older dump', async () => {
    const store = await startStore();
    const node = await startStoreNode(store.cache);
    await node.set('kill', true);
    await node.set('gone', true);
    await store.command('SAVE');
    await node.set('kill', false);
    await node.call('DELETE', '/flags/gone');
    await store.restart();
    await expect.poll(node.log).toContain('is merged into it');
    const newcomer = await startStoreNode(store.cache);
    await expect.poll(newcomer.values).toEqual({ kill: false });
  });

  it("sets aside a data_dir that was used with another Redis, and serves production's flags", async () => {
    const [production, staging] = [await startStore(), await startStore()];
    await editAndStop(production.cache, { kill: false });
    const folder = await editAndStop(staging.cache, { kill: true, wip: true });
    const before = await production.command('GET', entryKey);

    const node = await startStoreNode(production.cache, { folder });
    await node.ready();
    expect(await node.values()).toEqual({ kill: false });
    expect(await production.command('GET', entryKey)).toBe(before);
    await expect.poll(node.log).toContain('it was made from another cache');
    await expect
      .poll(() => ledgerFiles(folder).map((path) => readFileSync(path, 'utf8')))
      .toEqual([
        expect.not.stringMatching('wip'),
        expect.stringMatching('wip'),
      ]);
  });

  it("serves nothing from another Redis's data_dir while its own is empty or down", async () => {
    const [production, staging] = [await startStore(), await startStore()];
    const folder = await editAndStop(staging.cache, { wip: true });
    const node = await startStoreNode(production.cache, { folder });
    await expect.poll(node.log).toContain('was made from another cache');
    expect((await node.get('/v1/values')).status).toBe(503);
    expect(await production.command('DBSIZE')).toBe(0);
    await node.stop();

    await production.kill();
    const again = await startStoreNode(production.cache, { folder });
    await expect.poll(again.log).toContain('there are no flags to serve yet');
    expect((await again.get('/v1/values')).status).toBe(503);
  });

  it('is not served as empty by a new node after an eviction', async () => {
    const store = await startStore();
    const folder = await editAndStop(store.cache, { kept: true });
    await store.command('DEL', entryKey);
    const newcomer = await startStoreNode(store.cache);
    await expect.poll(newcomer.log).toContain('the cache has lost the entry');
    expect((await newcomer.get('/v1/values')).status).toBe(503);
    expect((await newcomer.status()).status).toBe('down');

    await startStoreNode(store.cache, { folder });
    await expect.poll(newcomer.values).toEqual({ kept: true });
  });

  it('says so when it starts empty', async () => {
    const node = await startStoreNode((await startStore()).cache);
    await expect.poll(node.values).toEqual({});
    await expect
      .poll(node.log)
      .toMatch(/"warn".*this environment has no flags/);
  });

  it('reports the cache as up, and as down, when no other source uses it', async () => {
    const store = await startStore();
    const node = await startStoreNode(store.cache);
    await expect.poll(node.metrics).toContain('cache_up{store="redis"} 1');
    await store.kill();
    await expect.poll(node.metrics).toContain('cache_up{store="redis"} 0');
    expect((await node.status()).cache.error).toContain('cannot read');
  });

  it('follows the store while that refuses to take a merge', async () => {
    const store = await startStore();
    const folder = await editAndStop(store.cache, { kill: true, other: true });
    await store.command('FLUSHALL');
    await editAndStop(store.cache, { kill: false });
    await store.command('CONFIG', 'SET', 'maxmemory', '1');
    const node = await startStoreNode(store.cache, { folder });
    await expect.poll(node.values).toEqual({ kill: false, other: true });
    expect((await node.status()).cache.error).toContain('OOM');
    await store.command('CONFIG', 'SET', 'maxmemory', '0');
    await expect.poll(() => store.command('GET', entryKey)).toContain('other');
  });

  it('is kept apart from another by cache.prefix', async () => {
    const store = await startStore();
    const [live, test] = await Promise.all(
      ['live:', 'test:'].map((prefix) =>
        startStoreNode({ ...store.cache, prefix }),
      ),
    );
    const follower = await startStoreNode(
      { ...store.cache, prefix: 'live:' },
      { environment: { poll_interval: 3600 } },
    );
    await live.set('kill', false);
    await test.set('kill', true);
    await expect.poll(follower.values).toEqual({ kill: false });
    expect(await test.values()).toEqual({ kill: true });
    expect(await store.command('EXISTS', `live:${entryKey}`)).toBe(1);
  });
});

function commandsFor(node) {
  const run = (...args) =>
    runCommand([...args, '-c', 'options.json'], { cwd: node.folder.path });
  return { run, file: join(node.folder.path, 'shop.json') };
}

describeWith(redisNeeds, 'flagrelay backup and restore', () => {
  it('bring back flags, history and webhook secrets after a total loss', async () => {
    const store = await startStore();
    const receiver = await startUpstream((_, response) => response.end());
    const first = await startStoreNode(store.cache);
    await first.set('kill', false);
    await first.call('PUT', '/segments/vip', { include: ['ann'] });
    await first.call('PUT', '/webhooks/ci', { url: receiver.url, secret: 's' });
    const { run, file } = commandsFor(first);
    expect(await run('backup', 'shop', file)).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('1 flag, 1 segment and 1 webhook'),
    });
    expect(statSync(file).mode & 0o777).toBe(0o600);
    await first.stop();
    await store.command('FLUSHALL');

    expect(await run('restore', 'shop', file)).toMatchObject({
      status: 0,
      stderr: '',
    });
    expect(receiver.requests.at(-1).headers).toHaveProperty(
      'x-hub-signature-256',
    );
    const node = await startStoreNode(store.cache);
    await expect.poll(node.values).toEqual({ kill: false });
    expect((await node.call('GET', '/history')).body).toMatchObject({
      total: 4,
      items: [{ reason: 'Restored from shop.json' }, {}, {}, {}],
    });
  });

  it('win over every earlier edit, on running nodes and on those that return', async () => {
    const store = await startStore();
    const node = await startStoreNode(store.cache);
    await node.set('kill', false);
    const { run, file } = commandsFor(node);
    await run('backup', 'shop', file);
    const folder = await editAndStop(store.cache, { kill: true, later: true });
    await run('restore', 'shop', file);
    await expect.poll(node.values).toEqual({ kill: false });

    await node.stop();
    await store.command('FLUSHALL');
    await run('restore', 'shop', file);
    const returned = await startStoreNode(store.cache, { folder });
    await returned.ready();
    expect(await returned.values()).toEqual({ kill: false });
  });

  it("move an environment to another cache, from a node's own copy", async () => {
    const [old, fresh] = [await startStore(), await startStore(launchDynamodb)];
    const folder = await editAndStop(old.cache, { kept: true });
    const [copy] = ledgerFiles(folder);
    const node = await startStoreNode(fresh.cache, { folder });
    const { status } = await commandsFor(node).run('restore', 'shop', copy);
    expect(status).toBe(0);
    await expect.poll(node.values).toEqual({ kept: true });
  });

  it('name the cause of a failure, and change nothing', async () => {
    const store = await startStore();
    const node = await startStoreNode(store.cache);
    const { run, file } = commandsFor(node);
    const failure = (cause) => ({
      status: 1,
      stderr: expect.stringContaining(cause),
    });
    expect(await run('backup', 'shop', file)).toMatchObject(
      failure('nothing to back up'),
    );
    expect(await run('backup', 'shp', file)).toMatchObject(
      failure('The options have: shop'),
    );
    await node.set('kept', true);
    await run('backup', 'shop', file);
    const whole = readFileSync(file, 'utf8');
    const cut = node.folder.write('cut.json', whole.slice(0, -20));
    expect(await run('restore', 'shop', cut)).toMatchObject(
      failure('cannot be read as a backup: it is not JSON'),
    );
    const other = node.folder.write(
      'other.json',
      whole.replace('"shop"', '"staging"'),
    );
    expect(await run('restore', 'shop', other)).toMatchObject(
      failure('this is a backup of "staging"'),
    );
    expect((await run('restore', 'shop', other, '--force')).status).toBe(0);
    await store.kill();
    expect(await run('backup', 'shop', file)).toMatchObject(
      failure('cannot read from redis'),
    );
    expect(readFileSync(file, 'utf8')).toBe(whole);
  });
});
