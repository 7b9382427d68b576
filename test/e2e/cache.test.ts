import { randomBytes } from 'node:crypto';
import {
  createConsoleLogger,
  getClient,
  LogLevel,
  PollingMode,
} from '@configcat/sdk/node';
import { expect, it, onTestFinished } from 'vitest';
import { nodeOptions, versioned, versionOn } from '../support/cluster.ts';
import { launchDynamodb } from '../support/dynamodb.ts';
import { launchMongodb, mongodbProgram } from '../support/mongodb.ts';
import { launchRedis } from '../support/redis.ts';
import { startRelay, startUpstream } from '../support/relay.ts';
import { describeWith, findProgram } from '../support/requirements.ts';
import { openStream } from '../support/stream.ts';
import { documentResponder } from '../support/upstream.ts';

const offline = { offline: { enabled: true } };
const neverPolls = { environment: { poll_interval: 3600 } };

async function setUp(launchStore = launchRedis) {
  const store = await launchStore();
  onTestFinished(store.dispose);
  const upstream = await startUpstream(documentResponder(versioned(1)));
  const start = (more = {}, env = {}) =>
    startRelay({ options: nodeOptions(store.cache, upstream.url, more), env });
  const startReady = async (...setups) => {
    const nodes = await Promise.all(setups.map((more) => start(more)));
    await Promise.all(nodes.map((node) => node.ready()));
    return nodes;
  };
  const entry = async () => {
    const [key] = await store.command('KEYS', '*');
    return key ? store.command('GET', key) : '';
  };
  return { store, upstream, start, startReady, entry };
}

const cacheStatus = (node) => async () => (await node.status()).cache.status;
const versionsOn = (nodes) => () => Promise.all(nodes.map(versionOn));

describeWith(
  { 'redis-server': findProgram('redis-server') },
  'relays on Redis',
  () => {
    it('serve the cached flags when they start with the upstream hanging', async () => {
      const { upstream, start, startReady } = await setUp();
      await (await startReady({}))[0].stop();
      upstream.respondWith(() => undefined);
      const node = await start({ limits: { upstream_timeout: 3600 } });
      await expect.poll(() => versionOn(node)).toBe(1);
      expect((await node.status()).sdks.shop.snapshot.origin).toBe('cache');
      expect(await node.metrics()).toContain(
        'flagrelay_snapshot_origin{environment="shop",origin="cache"} 1',
      );
    });

    it('fill the cache again after a flush or a restart, while the upstream answers 304', async () => {
      const { store, upstream, startReady, entry } = await setUp();
      await startReady({});
      upstream.respondWith((_, response) => response.writeHead(304).end());
      for (const lose of [() => store.command('FLUSHALL'), store.restart]) {
        await lose();
        await expect.poll(entry).toContain(JSON.stringify(versioned(1)));
      }
    });

    it('write again until a failed write lands, with the upstream unchanged', async () => {
      const { store, upstream, startReady, entry } = await setUp();
      const [node] = await startReady(neverPolls);
      await store.command('CONFIG', 'SET', 'maxmemory', '1');
      upstream.serve(versioned(2));
      await node.post('/hook/shop', '');
      expect(await versionOn(node)).toBe(2);
      expect((await node.status()).cache.error).toContain(
        'cannot write to redis: OOM',
      );

      await store.command('CONFIG', 'SET', 'maxmemory', '0');
      await expect.poll(entry).toContain(JSON.stringify(versioned(2)));
      await expect.poll(cacheStatus(node)).toBe('healthy');
      expect(upstream.requests).toHaveLength(2);
      expect(node.log().match(/cannot write to redis/g)).toHaveLength(1);
    });

    it('all end with the whole current set after changes during an outage', async () => {
      const { store, upstream, startReady } = await setUp();
      upstream.serve(versioned(1, { dropped: true }));
      const nodes = await startReady(neverPolls, neverPolls, offline);
      // Redis comes back with what it had, which is out of date by then.
      await store.command('SAVE');
      await store.kill();
      upstream.serve(versioned(2, { first: true }));
      await nodes[1].post('/hook/shop', '');
      upstream.serve(versioned(3, { first: true, second: true }));
      await nodes[0].post('/hook/shop', '');
      expect(await versionsOn(nodes)()).toEqual([3, 2, 1]);

      await store.restart();
      for (const node of nodes) {
        await expect
          .poll(async () => (await node.get('/v1/values')).json())
          .toEqual({ version: 3, first: true, second: true });
      }
    });

    it('tell the stream clients of every node when one sees a change, without polling', async () => {
      const { upstream, startReady } = await setUp();
      const pushed = (enabled) => ({
        ...neverPolls,
        offline: { enabled, cache_poll_interval: 3600 },
      });
      const nodes = await startReady(
        pushed(false),
        pushed(false),
        pushed(true),
      );
      const streams = await Promise.all(
        nodes.map(({ url }) => openStream(`${url}/ofrep/v1/events`)),
      );
      const requests = upstream.requests.length;
      upstream.serve(versioned(2));
      await nodes[0].post('/hook/shop', '');
      await expect
        .poll(() => streams.map((stream) => stream.messages().length))
        .toEqual([1, 1, 1]);
      expect(await versionsOn(nodes)()).toEqual([2, 2, 2]);
      expect(upstream.requests).toHaveLength(requests + 1);
    });

    it('say in the log, /status and the metrics that Redis has stopped, and still stop cleanly', async () => {
      const { store, startReady } = await setUp();
      const [node] = await startReady({});
      expect(await node.metrics()).toContain(
        'flagrelay_cache_up{store="redis"} 1',
      );
      await store.kill();
      await expect.poll(node.status).toMatchObject({
        status: 'degraded',
        cache: {
          status: 'degraded',
          error: expect.stringContaining('ECONNREFUSED'),
        },
      });
      await expect
        .poll(node.log)
        .toMatch(/"error".*cannot read from redis: connect ECONNREFUSED/);
      expect(await node.metrics()).toContain(
        'flagrelay_cache_up{store="redis"} 0',
      );
      expect(await node.metrics()).toMatch(
        /cache_errors_total\{store="redis"\} [1-9]/,
      );
      expect(await versionOn(node)).toBe(1);
      expect(await node.stop('SIGTERM')).toBe(0);
    });

    it('never call the upstream when offline, and report and ignore a corrupt entry', async () => {
      const { store, upstream, start, startReady, entry } = await setUp();
      const follower = await start(offline);
      await follower.post('/hook/shop', '');
      expect((await follower.get('/v1/values')).status).toBe(503);
      expect((await follower.status()).sdks.shop).toMatchObject({
        mode: 'offline',
        source: {
          type: 'cache',
          error: expect.stringContaining('the cache has no entry'),
        },
      });
      expect(upstream.requests).toEqual([]);

      const [feeder] = await startReady(neverPolls);
      await follower.ready();
      feeder.child.kill('SIGSTOP');
      const whole = await entry();
      await store.command(
        'SET',
        (await store.command('KEYS', '*'))[0],
        whole.slice(0, -5),
      );
      await expect.poll(follower.log).toContain('is corrupt, and is ignored');
      expect(await follower.metrics()).toContain(
        'cache_corrupt_entries_total{store="redis"} 1',
      );
      expect(await versionOn(follower)).toBe(1);

      feeder.child.kill('SIGCONT');
      await expect.poll(entry).toBe(whole);
      await expect
        .poll(async () => (await follower.status()).status)
        .toBe('healthy');
    });

    it('poll the upstream about once an interval together, whichever of them live', async () => {
      const { upstream, startReady } = await setUp();
      const intervalMs = 400;
      const setup = { environment: { poll_interval: intervalMs / 1000 } };
      const [survivor, ...others] = await startReady(setup, setup, setup);
      const first = upstream.requests.length;
      await expect
        .poll(() => upstream.requests.length)
        .toBeGreaterThan(first + 12);
      // A slow machine only widens the gaps. Three nodes on their own would leave a third.
      const gapMs =
        (upstream.requests[first + 12].at - upstream.requests[first].at) / 12;
      expect(gapMs).toBeGreaterThan(intervalMs * 0.6);

      await Promise.all(others.map((node) => node.stop()));
      upstream.serve(versioned(2));
      await expect.poll(() => versionOn(survivor)).toBe(2);
    });

    it('pass changes on in turn although their clocks are hours apart', async () => {
      const { upstream, start } = await setUp();
      const skewed = (hours) => ({
        NODE_OPTIONS: `--import="data:text/javascript,const {now}=Date;Date.now=()=>now()+${hours}*36e5"`,
      });
      const nodes = await Promise.all([
        start(neverPolls, skewed(2)),
        start(neverPolls, skewed(-2)),
        start(offline),
      ]);
      await expect.poll(versionsOn(nodes)).toEqual([1, 1, 1]);
      for (const version of [2, 3, 4, 5]) {
        upstream.serve(versioned(version));
        await nodes[version % 2].post('/hook/shop', '');
        await expect
          .poll(versionsOn(nodes))
          .toEqual([version, version, version]);
      }
    });

    it("share a ConfigCat entry with ConfigCat's SDK, in both directions", async () => {
      const { store, upstream } = await setUp();
      const key =
        'configcat-sdk-1/TEST_KEY-0123456789012/1234567890123456789012';
      const config = (s) => ({ f: { greeting: { t: 1, v: { s } } } });
      const relayWith = (more) =>
        startRelay({
          options: {
            cache: store.cache,
            sdks: { shop: { key, base_url: upstream.url, ...more } },
          },
        });
      const cache = {
        get: (name) => store.command('GET', name),
        set: (name, value) => store.command('SET', name, value),
      };
      const logger = createConsoleLogger(LogLevel.Off);
      const sdk = getClient(key, PollingMode.ManualPoll, {
        cache,
        logger,
        baseUrl: upstream.url,
        offline: true,
      });
      onTestFinished(() => sdk.dispose());

      upstream.serve(config('grüße from the relay'));
      const writer = await relayWith({});
      await writer.ready();
      await writer.stop();
      expect(await sdk.getValueAsync('greeting', 'default')).toBe(
        'grüße from the relay',
      );

      upstream.serve(config('grüße from the SDK'));
      sdk.setOnline();
      await sdk.forceRefreshAsync();
      const reader = await relayWith({
        offline: { enabled: true, use_cache: true },
      });
      await reader.ready();
      expect((await reader.evaluate('greeting')).value).toBe(
        'grüße from the SDK',
      );
      expect(upstream.requests).toHaveLength(2);
    });
  },
);

const polledStores = [
  ['MongoDB', { 'a local MongoDB server': mongodbProgram }, launchMongodb],
  ['DynamoDB', {}, launchDynamodb],
] as const;

for (const [name, needs, launch] of polledStores) {
  describeWith(needs, `relays on ${name}`, () => {
    it('share a 600 KB document, get over an outage, and stop cleanly in one', async () => {
      const { store, upstream, startReady } = await setUp(launch);
      const large = randomBytes(450_000).toString('base64');
      upstream.serve(versioned(1, { large }));
      const nodes = await startReady(neverPolls, offline);
      expect((await nodes[1].evaluate('large')).value === large).toBe(true);

      await store.kill();
      upstream.serve(versioned(2, { large }));
      await nodes[0].post('/hook/shop', '');
      await expect.poll(cacheStatus(nodes[1])).toBe('degraded');
      expect(await versionsOn(nodes)()).toEqual([2, 1]);
      await store.restart();
      await expect.poll(versionsOn(nodes)).toEqual([2, 2]);

      store.freeze();
      await expect.poll(cacheStatus(nodes[1])).toBe('degraded');
      expect(
        await Promise.all(nodes.map((node) => node.stop('SIGTERM'))),
      ).toEqual([0, 0]);
    });
  });
}
