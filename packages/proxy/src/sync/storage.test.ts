// Nodes in one process, on a real Redis, with a source whose timing the test sets.
import { randomUUID } from 'node:crypto';
import { pino } from 'pino';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { versioned } from '../../../../test/support/cluster.ts';
import { launchRedis } from '../../../../test/support/redis.ts';
import { temporaryFolder } from '../../../../test/support/relay.ts';
import {
  describeWith,
  findProgram,
} from '../../../../test/support/requirements.ts';
import { Registry } from '../environments/registry.ts';
import { optionsSchema, resolveOptions } from '../options/schema.ts';
import { buildCacheKey } from './cache-key.ts';
import { flagrelayEncoding } from './encoding.ts';
import { SyncStorage } from './storage.ts';

const log = pino({ enabled: false });
const hour = 3_600_000;

function buildVersion(version) {
  const value = versioned(version);
  const parsed = { value, locator: () => () => ({ file: '' }) };
  return { parsed, etag: `"${version}"` };
}

let redis;

/** One upstream and its entry. Nodes poll the upstream only when told to. */
function cluster({ local = false } = {}) {
  const source = local
    ? { type: 'file', path: `/${randomUUID()}` }
    : { type: 'http', url: `http://127.0.0.1/${randomUUID()}` };
  const key = buildCacheKey('shop', source);
  const upstream = { version: 1, isDown: false };
  const announced = [];

  async function startNode({
    offline = false,
    user,
    data_dir,
    poll_interval = 3600,
  } = {}) {
    const node = {
      served: [],
      fetches: 0,
      /** Stands in for the upstream's version, as a file of its own does. */
      own: undefined,
      /** Holds up the next fetch: before the upstream sees it, or its answer. */
      request: undefined,
      answer: undefined,
    };
    const fetch = async (current) => {
      const { request, answer } = node;
      node.request = node.answer = undefined;
      node.fetches++;
      await request;
      if (upstream.isDown) throw new Error('the upstream is down');
      const snapshot = buildVersion(node.own ?? upstream.version);
      await answer;
      return snapshot.etag === current?.etag ? undefined : snapshot;
    };
    const watch = ({ onSnapshot }) => {
      node.push = (version) => onSnapshot(buildVersion(version));
    };
    const optionsWith = (changes) =>
      resolveOptions(
        optionsSchema.parse({
          data_dir,
          cache: {
            timeout: 20,
            redis: { ...redis.cache.redis, user, password: user },
          },
          offline: { enabled: offline, cache_poll_interval: 0.05 },
          environments: { shop: { source, poll_interval, ...changes } },
        }),
      );
    const storage = new SyncStorage(optionsWith({}), log);
    const registry = new Registry((id, options) =>
      storage.create(id, options, log, () => ({ fetch, watch })),
    );
    const getVersion = (flags) => flags.evaluate('version').value;
    registry.on('change', ({ current }) =>
      node.served.push(getVersion(current.flags)),
    );
    registry.on('announce', (_, before, after) =>
      announced.push([getVersion(before), getVersion(after)]),
    );
    const stop = async () => {
      registry.close();
      await storage.close();
    };
    const reload = (changes) =>
      registry.configure(optionsWith(changes).environments);
    onTestFinished(stop);
    await storage.open();
    await reload({});
    const [environment] = registry.environments;
    await expect.poll(() => environment.health.status).not.toBe('initializing');
    const refresh = () => environment.refresh();
    // Files are served before the first poll has shared them.
    if (local && !offline) await refresh();
    return Object.assign(node, {
      environment,
      cache: storage.cache,
      refresh,
      reload,
      stop,
    });
  }

  return {
    upstream,
    announced,
    startNode,
    key,
    plant: (version, fetchedAt) =>
      redis.command(
        'SET',
        key,
        flagrelayEncoding.encode({
          format: 'flagrelay',
          text: JSON.stringify(versioned(version)),
          etag: `"${version}"`,
          fetchedAt,
        }),
      ),
    cached: async () =>
      Number(
        /"flags":\{"version":(\d+)/.exec(await redis.command('GET', key))?.[1],
      ),
  };
}

/** Starts a refresh, and holds its fetch at `stage` until the result is called. */
async function heldRefresh(node, stage) {
  let release;
  node[stage] = new Promise((resolve) => (release = resolve));
  const done = node.refresh();
  await expect.poll(() => node[stage] === undefined).toBe(true);
  return () => (release(), done);
}

/** A Redis user whose access can be cut, as by a partition. */
async function cuttableUser() {
  const user = randomUUID();
  const allow = (...rights) => redis.command('ACL', 'SETUSER', user, ...rights);
  await allow('on', `>${user}`, '~*', '&*', '+@all');
  return {
    user,
    cut: () => allow('-get', '-eval'),
    mend: () => allow('+@all'),
  };
}

describeWith(
  { 'redis-server': findProgram('redis-server') },
  'nodes that share a cache',
  () => {
    beforeAll(async () => void (redis = await launchRedis()));
    afterAll(() => redis.dispose());

    it('start from a fresh entry without calling the source', async () => {
      const { startNode } = cluster();
      const [first, second] = [await startNode(), await startNode()];
      expect([first.fetches, second.fetches, second.served]).toEqual([
        1,
        0,
        [1],
      ]);
    });

    it('drop a slow answer that a later fetch has overtaken', async () => {
      const { startNode, upstream, cached, announced } = cluster();
      const [slow, fast] = [await startNode(), await startNode()];
      upstream.version = 2;
      const finish = await heldRefresh(slow, 'answer');
      upstream.version = 3;
      await fast.refresh();
      await finish();
      expect([slow.served, fast.served, await cached()]).toEqual([
        [1, 3],
        [1, 3],
        3,
      ]);
      expect(announced).toEqual([[1, 3]]);
    });

    it('keep the newer flags when the fetch that began first saw them', async () => {
      const { startNode, upstream, cached } = cluster();
      const [early, late] = [await startNode(), await startNode()];
      const finishEarly = await heldRefresh(early, 'request');
      upstream.version = 2;
      const finishLate = await heldRefresh(late, 'answer');
      upstream.version = 3;
      await finishEarly();
      await finishLate();
      expect([early.served, late.served, await cached()]).toEqual([
        [1, 3],
        [1, 3],
        3,
      ]);
    });

    it('announce once a change that two of them fetch together', async () => {
      const { startNode, upstream, announced } = cluster();
      const nodes = [
        await startNode(),
        await startNode(),
        await startNode({ offline: true }),
      ];
      upstream.version = 2;
      const finishes = await Promise.all(
        nodes.slice(0, 2).map((node) => heldRefresh(node, 'answer')),
      );
      await Promise.all(finishes.map((finish) => finish()));
      await expect
        .poll(() => nodes.map(({ served }) => served.at(-1)))
        .toEqual([2, 2, 2]);
      expect(announced).toEqual([[1, 2]]);
    });

    it('announce a change when the cache is down, and not again when it is back', async () => {
      const { startNode, upstream, announced, cached } = cluster();
      const { user, cut, mend } = await cuttableUser();
      const node = await startNode({ user });
      await cut();
      upstream.version = 2;
      await node.refresh();
      expect(announced).toEqual([[1, 2]]);
      await mend();
      await expect.poll(cached).toBe(2);
      expect(announced).toEqual([[1, 2]]);
    });

    it('announce nothing at a restart', async () => {
      const { startNode, upstream, announced, plant } = cluster();
      const data_dir = temporaryFolder().path;
      await (await startNode({ data_dir })).stop();
      await plant(2, Date.now());
      upstream.version = 3;
      const node = await startNode({ data_dir, poll_interval: 0.001 });
      await expect.poll(() => node.served.at(-1)).toBe(3);
      expect(announced).toEqual([]);
    });

    it('poll and replace an entry from a clock that is far ahead', async () => {
      const { startNode, upstream, plant } = cluster();
      await plant(1, Date.now() + hour);
      const offline = await startNode({ offline: true });
      upstream.version = 2;
      await startNode({ poll_interval: 0.1 });
      await expect.poll(() => offline.served).toEqual([1, 2]);
    });

    it('let an offline node get over such a time once the entry is lost', async () => {
      const { startNode, upstream, plant, key } = cluster();
      await plant(1, Date.now() + hour);
      const offline = await startNode({ offline: true });
      await redis.command('DEL', key);
      upstream.version = 2;
      await startNode({ poll_interval: 0.1 });
      await expect.poll(() => offline.served).toEqual([1, 2]);
    });

    it('ask the source about older flags under a later time, after a partition', async () => {
      const { startNode, upstream, plant, cached } = cluster();
      const { user, cut, mend } = await cuttableUser();
      const node = await startNode({ user });
      await cut();
      upstream.version = 3;
      await node.refresh();
      await plant(2, Date.now() + hour);
      await mend();
      await expect.poll(cached).toBe(3);
      expect(node.served).toEqual([1, 3]);
    });

    it('take newer flags that an SDK with a slow clock wrote', async () => {
      const { startNode, upstream, plant, cached } = cluster();
      const node = await startNode();
      upstream.version = 2;
      await plant(2, Date.now() - hour);
      await expect.poll(() => node.served).toEqual([1, 2]);
      expect(await cached()).toBe(2);
    });

    it('do not go back to an old backup, and mend it even without the source', async () => {
      const { startNode, upstream, plant, cached } = cluster();
      upstream.version = 5;
      const nodes = [await startNode(), await startNode({ offline: true })];
      upstream.isDown = true;
      await plant(4, Date.now() - hour);
      await expect.poll(cached).toBe(5);
      expect(nodes.map(({ served }) => served)).toEqual([[5], [5]]);
    });

    it('do not go back at a reload', async () => {
      const { startNode, plant } = cluster();
      await plant(5, Date.now());
      const node = await startNode({ offline: true });
      await plant(4, Date.now() - hour);
      await node.reload({ poll_interval: 7 });
      expect(await node.refresh()).toBe(false);
      expect(node.environment.health.error).toContain(
        'older than the flags in use',
      );
      expect(node.served).toEqual([5]);
    });

    it('try a failed webhook again although the entry is fresh', async () => {
      const { startNode, upstream } = cluster();
      const node = await startNode();
      Object.assign(upstream, { version: 2, isDown: true });
      expect(await node.refresh()).toBe(false);
      upstream.isDown = false;
      await expect.poll(() => node.served).toEqual([1, 2]);
    });

    it('share and announce a push without a fetch', async () => {
      const { startNode, announced, cached } = cluster();
      const [pushed, other] = [await startNode(), await startNode()];
      pushed.push(2);
      await expect.poll(() => other.served).toEqual([1, 2]);
      await expect.poll(() => announced).toEqual([[1, 2]]);
      expect([pushed.fetches, other.fetches, await cached()]).toEqual([
        1, 0, 2,
      ]);
    });

    it('do not go back for a push from a stream that lags', async () => {
      const { startNode, upstream, cached } = cluster();
      const [slow, fast] = [await startNode(), await startNode()];
      upstream.version = 3;
      await fast.refresh();
      slow.push(2);
      await expect.poll(() => slow.fetches).toBe(2);
      await slow.refresh();
      expect([slow.served, await cached()]).toEqual([[1, 3], 3]);
    });

    it('serve their own files, share the latest edit, and announce it once', async () => {
      const { startNode, announced, cached, key } = cluster({ local: true });
      const [first, second] = [await startNode(), await startNode()];
      const offline = await startNode({ offline: true });
      first.own = 2;
      await first.refresh();
      await second.refresh();
      expect([second.served, await cached()]).toEqual([[1], 2]);

      await redis.command('DEL', key);
      await second.refresh();
      await first.refresh();
      expect(await cached()).toBe(2);
      second.own = 2;
      await second.refresh();
      await expect.poll(() => offline.served).toEqual([1, 2]);
      expect(announced).toEqual([[1, 2]]);
    });
  },
);
