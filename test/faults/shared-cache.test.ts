// Nodes that share a cache entry, but not their flags.
import { expect, it } from 'vitest';
import { versioned, versionOn } from '../support/cluster.ts';
import {
  startRelay,
  startUpstream,
  temporaryFolder,
} from '../support/relay.ts';
import { describeWith } from '../support/requirements.ts';
import { redisNeeds, startStore } from '../support/store.ts';
import { documentResponder } from '../support/upstream.ts';
import { startAccount } from '../support/vendor-account.ts';

const offline = { offline: true };

async function setUp(stages = { 'live-key': 'live', 'test-key': 'test' }) {
  const [store, account] = [await startStore(), await startAccount(stages)];
  const start = (key, setup?) => account.startNode(store.cache, key, setup);
  const startReady = async (key, setup?) => {
    const node = await start(key, setup);
    await node.ready();
    return node;
  };
  return { store, account, start, startReady };
}

describeWith(redisNeeds, 'nodes with different credentials', () => {
  it('each serve their own flags, offline nodes too, and warn', async () => {
    const { account, startReady } = await setUp();
    const staging = await startReady('test-key');
    const production = await startReady('live-key');
    const follower = await startReady('live-key', offline);
    const stages = () =>
      Promise.all([staging, production, follower].map((node) => node.stage()));
    expect(await stages()).toEqual(['test', 'live', 'live']);
    await expect.poll(production.log).toMatch(/"warn".*another credential/);
    expect((await production.status()).cache.error).toContain('cache.prefix');

    Object.assign(account.stages, { 'live-key': 'live2', 'test-key': 'test2' });
    await expect.poll(stages).toEqual(['test2', 'live2', 'live2']);
    expect(production.log() + follower.log()).not.toMatch(/(live|test)-key/);
  });

  it("do not take over another deployment's entry while that is down", async () => {
    const { account, startReady } = await setUp();
    const production = await startReady('live-key');
    const follower = await startReady('placeholder', offline);
    await startReady('test-key');
    await account.polled('live-key', 3);
    await account.polled('test-key', 2);
    await production.stop();
    await account.polled('test-key', 8);
    expect(await follower.stage()).toBe('live');
  });

  it('leave the entry to its writer while flags are equal, since they may part', async () => {
    const { account, startReady } = await setUp({ live: 'same', test: 'same' });
    // The live node polls seldom, so the other has every chance to step in.
    await startReady('live', { poll_interval: 60 });
    const follower = await startReady('placeholder', offline);
    const staging = await startReady('test');
    await account.polled('test', 5);
    expect((await staging.status()).status).toBe('healthy');
    account.stages.test = 'untested';
    await expect.poll(staging.log).toMatch(/"warn".*another credential/);
    await account.polled('test', 5);
    expect(await follower.stage()).toBe('same');
  });

  it('warn on an offline node whose key no online node has', async () => {
    const { startReady } = await setUp();
    await startReady('test-key');
    const [unproven, proven] = [
      await startReady('live-key', offline),
      await startReady('test-key', offline),
    ];
    await expect.poll(unproven.log).toMatch(/"warn".*If the key is real/);
    expect(proven.log()).not.toContain('another credential');
  });

  it("do not count another's fetch of equal flags as fresh", async () => {
    const { account, startReady } = await setUp({ a: 'same', b: 'same' });
    await startReady('a', { poll_interval: 0.05 });
    const other = await startReady('b', { poll_interval: 1 });
    await account.polled('b', 1);
    account.stages.b = 'own';
    await expect.poll(other.stage).toBe('own');
  });

  it("serve neither another's entry nor its snapshot while the source is down", async () => {
    const { account, start, startReady } = await setUp();
    const folder = temporaryFolder();
    await (await startReady('test-key', { folder })).stop('SIGTERM');
    await account.upstream.close();
    const node = await start('live-key', { folder });
    await expect.poll(node.log).toContain('there are no flags to serve yet');
    expect((await node.get('/v1/values')).status).toBe(503);
  });

  it.each([
    ['a header', (stage) => ({ headers: { 'X-Stage': stage } })],
    ['a query', (stage, url) => ({ url: `${url}/?key=${stage}` })],
    ['a user', (stage, url) => ({ url: url.replace('//', `//${stage}:pw@`) })],
  ])('are told apart by %s', async (_, credential) => {
    const { cache } = await startStore();
    const upstream = await startUpstream((request, ...rest) => {
      const { authorization = '', 'x-stage': header } = request.headers;
      const said = `${header} ${request.url} ${atob(authorization.slice(6))}`;
      const document = versioned(said.includes('live') ? 1 : 2);
      return documentResponder(document)(request, ...rest);
    });
    const versions = [];
    for (const stage of ['test', 'live']) {
      const { url } = upstream;
      const source = { type: 'http', url, ...credential(stage, url) };
      const options = { cache, environments: { shop: { source } } };
      const node = await startRelay({ options });
      await node.ready();
      versions.push(await versionOn(node));
    }
    expect(versions).toEqual([2, 1]);
  });

  it('share nothing and warn of nothing under different prefixes', async () => {
    const { store, account } = await setUp();
    const start = async (prefix, key, setup?) => {
      const node = await account.startNode(
        { ...store.cache, prefix },
        key,
        setup,
      );
      await node.ready();
      return node;
    };
    await start('test:', 'test-key');
    const production = await start('live:', 'live-key');
    const follower = await start('live:', 'placeholder', offline);
    expect(await follower.stage()).toBe('live');
    expect((await production.status()).status).toBe('healthy');
  });
});

describeWith(redisNeeds, 'a rotated key', () => {
  const keys = () => ({ old: 'v1', new: 'v1' });

  it('lets nodes with the old one, the new one or none go on', async () => {
    const { account, startReady } = await setUp(keys());
    const [first, second] = [await startReady('old'), await startReady('old')];
    const followers = [
      await startReady('placeholder', offline),
      await startReady('old', offline),
    ];
    await second.rotate('new');
    await account.polled('new', 5);
    await first.stop();
    await account.polled('new', 5);
    Object.assign(account.stages, { old: undefined, new: 'v2' });
    for (const node of [second, ...followers]) {
      await expect.poll(node.stage).toBe('v2');
      expect((await node.status()).status).toBe('healthy');
    }
  });

  it('takes over the entry also if the flags changed while no node ran', async () => {
    const { account, startReady } = await setUp(keys());
    const first = await startReady('old');
    const [placeholder, outdated] = [
      await startReady('placeholder', offline),
      await startReady('old', offline),
    ];
    await first.stop();
    account.stages.new = 'v2';
    const second = await startReady('new');
    await expect.poll(placeholder.stage).toBe('v2');
    await expect
      .poll(async () => (await second.status()).status)
      .toBe('healthy');

    // For all that this node can tell, those are another deployment's flags.
    await expect.poll(outdated.log).toContain('give this node the new one');
    expect(await outdated.stage()).toBe('v1');
    await outdated.rotate('new');
    await expect.poll(outdated.stage).toBe('v2');
  });
});

describeWith(
  { ...redisNeeds, Linux: process.platform === 'linux' },
  "a canary's own file",
  () => {
    it('leaves offline nodes once the canary is gone', async () => {
      const { cache } = await startStore();
      const start = (version, enabled = false) =>
        startRelay({
          files: { 'flags.json': versioned(version) },
          options: {
            cache,
            offline: { enabled, cache_poll_interval: 0.1 },
            environments: {
              shop: {
                // Each process finds its own file under this one path.
                source: { type: 'file', path: '/proc/self/cwd/flags.json' },
                poll_interval: 0.5,
              },
            },
          },
        });
      await start(1);
      const follower = await start(0, true);
      await expect.poll(() => versionOn(follower)).toBe(1);
      const canary = await start(2);
      await expect.poll(() => versionOn(follower)).toBe(2);
      await canary.stop();
      await expect.poll(() => versionOn(follower)).toBe(1);
    });
  },
);
