// The limits on what the shared cache holds, against a small heap.
import { expect, it, onTestFinished } from 'vitest';
import { admin, adminOf } from '../support/admin.ts';
import { nodeOptions, versioned, versionOn } from '../support/cluster.ts';
import { capped, mebibyte } from '../support/memory.ts';
import {
  launchMongodb,
  mongodbProgram,
  withCollection,
} from '../support/mongodb.ts';
import type { Relay } from '../support/process.ts';
import { launchRedis } from '../support/redis.ts';
import { startRelay, startUpstream } from '../support/relay.ts';
import { describeWith, findProgram } from '../support/requirements.ts';
import { documentResponder } from '../support/upstream.ts';

const cacheRecords = (node: Relay) => async () =>
  (await node.status()).cache.records.join();

describeWith({ 'redis-server': findProgram('redis-server') }, 'Redis', () => {
  async function setUp(limits: object) {
    const store = await launchRedis();
    onTestFinished(store.dispose);
    const upstream = await startUpstream(documentResponder(versioned(1)));
    const environment = { poll_interval: 3600 };
    const cache = { ...store.cache, timeout: 60 };
    const options = nodeOptions(cache, upstream.url, {
      environment,
      limits,
    });
    const node = await startRelay({ options, env: capped(64) });
    await node.ready();
    const [key] = await store.command('KEYS', '*');
    /** Does what a node with higher limits would, and gives the entry's size. */
    async function writeEntry(text: string) {
      const header = {
        format: 'flagrelay',
        etag: '"2"',
        fetchedAt: Date.now(),
      };
      const entry = `${JSON.stringify({ version: 1, ...header })}\n${text}`;
      await store.command('SET', key, entry);
      return entry.length;
    }
    return { store, upstream, node, key, writeEntry };
  }

  const padded = (size: number) => JSON.stringify(versioned(2)).padEnd(size);
  const objects = `{"flagrelay":1,"x":[${'{},'.repeat(2_000_000)}{}]}`;

  it.each([
    ['just over the limit', () => padded(1001), 1000, 'limits.document_bytes'],
    [
      'more than the heap has free',
      () => padded(48 * mebibyte),
      1000,
      'document_bytes',
    ],
    [
      'too heavy once parsed',
      () => objects,
      64 * mebibyte,
      'not enough memory',
    ],
  ])('may have an entry that is %s', async (_, text, document_bytes, cause) => {
    const { node, writeEntry } = await setUp({ document_bytes });
    await writeEntry(text());
    await expect.poll(cacheRecords(node)).toContain(cause);
    expect(await versionOn(node)).toBe(1);
    await writeEntry(padded(1000));
    await expect.poll(() => versionOn(node)).toBe(2);
  });

  it('keeps an entry that is too large for a node, until its source is asked', async () => {
    const { store, upstream, node, key, writeEntry } = await setUp({
      document_bytes: 1000,
    });
    const size = await writeEntry(padded(2000));
    await expect.poll(cacheRecords(node)).toContain('too large');
    await store.command('CONFIG', 'RESETSTAT');
    await expect
      .poll(() => store.command('INFO', 'commandstats'))
      .toMatch(/cmdstat_get:calls=([3-9]|\d\d)/);
    expect(await store.command('STRLEN', key)).toBe(size);
    upstream.serve(versioned(3));
    expect((await node.post('/api/shop/refresh', '')).status).toBe(200);
    expect(await store.command('GET', key)).toContain('"version":3');
  });

  it('takes no edit that passes limits.document_bytes', async () => {
    const store = await launchRedis();
    onTestFinished(store.dispose);
    const relay = await startRelay({
      options: {
        admin,
        cache: store.cache,
        limits: { document_bytes: 1000 },
        environments: { default: { source: { type: 'store' } } },
      },
      env: capped(64),
    });
    await relay.ready();
    const add = (key: string) =>
      adminOf(relay)('POST', '/flags', {
        key,
        default: 'on',
        description: 'x'.repeat(600),
      });
    expect((await add('a')).status).toBe(201);
    const refused = await add('b');
    expect(refused.status).toBe(413);
    expect(refused.body.detail).toContain('limits.document_bytes');
    expect(await (await relay.get('/v1/values')).json()).toEqual({ a: true });
  });
});

describeWith({ mongod: mongodbProgram }, 'MongoDB', () => {
  it('keeps its entry when a document is over 16 MiB, and the node serves that', async () => {
    const store = await launchMongodb();
    onTestFinished(store.dispose);
    const upstream = await startUpstream(documentResponder(versioned(1)));
    const node = await startRelay({
      options: nodeOptions({ ...store.cache, timeout: 60 }, upstream.url),
      env: capped(128),
    });
    const entry = async () =>
      (
        await withCollection(store.cache, (items) => items.findOne())
      )?.payload.toString() ?? '';
    await expect.poll(entry).toContain('"flags":{"version":1}');

    upstream.serve(JSON.stringify(versioned(2)).padEnd(16 * mebibyte));
    await expect.poll(() => versionOn(node)).toBe(2);
    await expect.poll(cacheRecords(node)).toContain('16 MiB');
    expect(await entry()).toContain('"flags":{"version":1}');
    upstream.serve(versioned(3));
    await expect.poll(entry).toContain('"flags":{"version":3}');
  });
});
