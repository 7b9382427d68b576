import { createHmac } from 'node:crypto';
import { hostname } from 'node:os';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startCollector } from '../support/collector.ts';
import {
  collectorPath,
  eventsIn,
  idsOf,
  metricOf,
  numbered,
  startCollecting,
  toFiles,
  toWebhook,
} from '../support/events.ts';
import { launchRedis } from '../support/redis.ts';
import { temporaryFolder } from '../support/relay.ts';
import { describeWith, findProgram } from '../support/requirements.ts';

describe('the webhook exporter', () => {
  it('sends signed batches of at most batch_size, in order', async () => {
    const receiver = await startCollector();
    const exporter = toWebhook(receiver.url, {
      secret: 'shh',
      batch_size: 4,
      meta: { site: 'eu' },
      headers: { 'X-Team': 'data' },
    });
    const relay = await startCollecting({ exporters: [exporter] });
    const events = numbered('a', 10);
    await relay.post(collectorPath, { events });

    await expect.poll(() => idsOf(receiver.events)).toEqual(idsOf(events));
    expect(receiver.batches.map((batch) => batch.events.length)).toEqual([
      4, 4, 2,
    ]);
    const [{ body, headers }] = receiver.requests;
    expect(JSON.parse(body.toString()).meta).toEqual({
      hostname: hostname(),
      site: 'eu',
    });
    expect(headers).toMatchObject({
      'content-type': 'application/json',
      'x-team': 'data',
      'x-hub-signature-256': `sha256=${createHmac('sha256', 'shh').update(body).digest('hex')}`,
    });
  });

  it('waits for a receiver that is down, as long as it asks, and delays no other', async () => {
    const receiver = await startCollector();
    receiver.answer = () => 503;
    const relay = await startCollecting({
      exporters: [
        toWebhook(`${receiver.url}/secret-path`),
        toFiles,
        { type: 'log' },
      ],
    });
    await relay.post(collectorPath, { events: numbered('a', 3) });

    await expect.poll(() => eventsIn(relay.folder.path, 'out')).toHaveLength(3);
    await expect.poll(relay.log).toMatch(/"event":\{.*"id":"a2"/);
    await expect
      .poll(async () => (await relay.status()).events)
      .toMatchObject({
        status: 'degraded',
        exporters: {
          webhook: { waiting: 3, error: `${receiver.url} answered 503` },
          file: { waiting: 0 },
        },
      });
    expect(await metricOf(relay, 'events_waiting{exporter="webhook"}')).toBe(3);
    expect(
      await metricOf(relay, 'events_received_total{environment="default"}'),
    ).toBe(3);

    receiver.answer = () => 200;
    await expect
      .poll(async () => (await relay.status()).events.status)
      .toBe('healthy');
    expect(idsOf(receiver.events)).toEqual(['a0', 'a1', 'a2']);
    expect(receiver.requests[1].at - receiver.requests[0].at).toBeGreaterThan(
      900,
    );
    expect(relay.log()).not.toContain('secret-path');
  });

  it('sets aside only what the receiver will never take', async () => {
    const receiver = await startCollector();
    receiver.answer = ({ events }) =>
      events.length > 20 ? 413 : idsOf(events).includes('a37') ? 400 : 200;
    const relay = await startCollecting({
      exporters: [toWebhook(receiver.url)],
    });
    const events = numbered('a', 100);
    await relay.post(collectorPath, { events });

    await expect
      .poll(() => idsOf(receiver.events))
      .toEqual(idsOf(events).filter((id) => id !== 'a37'));
    expect(idsOf(eventsIn(relay.folder.path, 'data/events/set-aside'))).toEqual(
      ['a37'],
    );
    expect(
      await metricOf(relay, 'events_set_aside_total{exporter="webhook"}'),
    ).toBe(1);

    receiver.answer = () => 422;
    const before = receiver.requests.length;
    await relay.post(collectorPath, { events: numbered('b', 1000) });
    await expect
      .poll(() => metricOf(relay, 'events_dropped_total{reason="refused"}'))
      .toBe(1001);
    expect(receiver.requests.length - before).toBeLessThan(100);
  });

  it('loses nothing when a wrong address is corrected', async () => {
    const [wrong, right] = [await startCollector(), await startCollector()];
    wrong.answer = () => 404;
    const folder = temporaryFolder();
    const first = await startCollecting(
      { exporters: [toFiles, toWebhook(wrong.url)] },
      { folder },
    );
    await first.post(collectorPath, { events: numbered('a', 2) });
    expect(await first.stop('SIGTERM')).toBe(0);
    expect(first.log()).toContain('events stay in the spool');

    await startCollecting(
      { exporters: [toWebhook(right.url), toFiles] },
      { folder },
    );
    await expect.poll(() => idsOf(right.events)).toEqual(['a0', 'a1']);
    expect(idsOf(eventsIn(folder.path, 'out'))).toEqual(['a0', 'a1']);
  });
});

describe('a relay without data_dir', () => {
  it('says so, and at shutdown flushes what it can within the deadline', async () => {
    const [quick, silent] = [await startCollector(), await startCollector()];
    silent.answer = () => new Promise(() => undefined);
    const exporters = [quick, silent].map(({ url }) =>
      toWebhook(url, { flush_interval: 3600 }),
    );
    const relay = await startCollecting(
      { exporters, shutdown_timeout: 3 },
      { options: { data_dir: undefined, limits: { upstream_timeout: 3600 } } },
    );
    expect(relay.log()).toContain('events wait in memory');
    await relay.post(collectorPath, { events: numbered('a', 2) });
    await relay.evaluate('checkout');

    expect(await relay.stop('SIGTERM')).toBe(0);
    expect(quick.events).toHaveLength(3);
    expect(relay.log()).toMatch(
      /"exporter":"webhook-2","count":3,"msg":"events dropped/,
    );
  });
});

describeWith(
  { 'redis-server': findProgram('redis-server') },
  'the Redis exporter',
  () => {
    it("adds events to streams, on the cache's server or its own, through an outage", async () => {
      const [shared, own] = await Promise.all([launchRedis(), launchRedis()]);
      onTestFinished(
        async () => void (await Promise.all([shared.dispose(), own.dispose()])),
      );
      const exporter = {
        type: 'redis',
        stream: 'flag-events',
        flush_interval: 0.01,
      };
      const relay = await startCollecting(
        {
          exporters: [
            exporter,
            {
              ...exporter,
              name: 'own',
              max_length: 10,
              connection: { addresses: [own.address] },
            },
          ],
        },
        { options: { cache: { redis: { addresses: [shared.address] } } } },
      );
      const idsIn = async (redis) =>
        (await redis.command('XRANGE', 'flag-events', '-', '+')).map(
          ([, [field, json]]) => `${field} ${JSON.parse(json).id}`,
        );
      const errorOf = async () =>
        (await relay.status()).events.exporters.redis.error;

      await shared.command('SET', 'flag-events', 'no stream');
      await relay.post(collectorPath, { events: numbered('a', 2) });
      await expect.poll(() => idsIn(own)).toEqual(['event a0', 'event a1']);
      await expect.poll(errorOf).toContain('WRONGTYPE');
      await shared.restart();
      await expect.poll(() => idsIn(shared)).toEqual(['event a0', 'event a1']);

      await relay.post(collectorPath, { events: numbered('b', 1000) });
      await expect
        .poll(async () => (await idsIn(own)).at(-1))
        .toBe('event b999');
      expect(await own.command('XLEN', 'flag-events')).toBeLessThan(200);
      expect(relay.log()).not.toContain('never trimmed');
      expect(await relay.stop('SIGTERM')).toBe(0);
    });

    it("warns when it can fill the cache's Redis, and shows it doing so", async () => {
      const redis = await launchRedis({ config: ['maxmemory 3mb'] });
      onTestFinished(redis.dispose);
      const to = (name: string, more = {}) => ({
        type: 'redis',
        name,
        stream: name,
        flush_interval: 0.01,
        batch_size: 200,
        ...more,
      });
      const relay = await startCollecting(
        {
          exporters: [
            to('shared'),
            to('equal', { connection: { addresses: [redis.address], db: 1 } }),
            to('trimmed', { max_length: 10 }),
          ],
        },
        { options: { cache: redis.cache } },
      );
      const warned = relay.log().matchAll(/"exporter":"(\w+)".*never trimmed/g);
      expect([...warned].map(([, name]) => name)).toEqual(['shared', 'equal']);
      const canFill = (name: string) =>
        metricOf(relay, `events_stream_can_fill_cache{exporter="${name}"}`);
      expect([await canFill('equal'), await canFill('trimmed')]).toEqual([
        1, 0,
      ]);

      await relay.post(collectorPath, { events: numbered('a', 15_000) });
      const shared = async () => (await relay.status()).events.exporters.shared;
      await expect.poll(shared).toMatchObject({
        error: expect.stringContaining('OOM'),
        warning: expect.stringContaining('max_length'),
      });
      expect((await relay.status()).status).toBe('degraded');

      await redis.command('CONFIG', 'SET', 'maxmemory', 0);
      await expect
        .poll(shared)
        .toMatchObject({ waiting: 0, streamLength: 15_000 });
      await redis.command('XTRIM', 'shared', 'MAXLEN', 5);
      await expect
        .poll(() => metricOf(relay, 'events_stream_length{exporter="shared"}'))
        .toBe(5);
    });
  },
);
