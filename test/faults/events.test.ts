import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { startCollector } from '../support/collector.ts';
import {
  collectorPath,
  eventsIn,
  featureEvent,
  idsOf,
  metricOf,
  numbered,
  startCollecting,
  toFiles,
  toWebhook,
} from '../support/events.ts';
import { runCommand, temporaryFolder } from '../support/relay.ts';
import { describeWith, findProgram } from '../support/requirements.ts';

const segmentsIn = (folder: string) =>
  readdirSync(join(folder, 'data/events'))
    .filter((name) => name.endsWith('.spool'))
    .map((name) => join(folder, 'data/events', name));

describe('a relay that is killed during ingestion', () => {
  it(
    'exports every event that it acknowledged, and stores no retry twice',
    { timeout: 180_000 },
    async () => {
      const folder = temporaryFolder();
      const receiver = await startCollector();
      const failing = fc.sample(fc.boolean(), { seed: 5, numRuns: 64 });
      const options = {
        // Small, so that kills also land on the change from one segment to the next.
        spool_bytes: 4_000_000,
        shutdown_timeout: 60,
        exporters: [
          toWebhook(receiver.url, { batch_size: 500 }),
          { ...toFiles, rotate_bytes: 300_000 },
        ],
      };
      const lives = fc.sample(
        fc.tuple(
          fc.integer({ min: 5, max: 40 }),
          fc.integer({ min: 0, max: 8 }),
        ),
        { seed: 5, numRuns: 8, unbiased: true },
      );
      const acknowledged: string[] = [];
      const unanswered: object[][] = [];
      let made = 0;

      for (const [life, [answers, laterMs]] of lives.entries()) {
        // It works in one life, fails in the next, and wavers in the third.
        receiver.answer = () =>
          [false, true, failing[receiver.batches.length % 64]][life % 3]
            ? 500
            : 200;
        const relay = await startCollecting(options, { folder });
        let answered = 0;
        const sender = async () => {
          for (let tries = 0; tries < 1000; tries++) {
            const events =
              unanswered.pop() ??
              numbered(`${made}-`, 1 + ((made++ * 37) % 90));
            const response = await relay
              .post(collectorPath, { events })
              .catch(() => undefined);
            if (response?.ok) acknowledged.push(...idsOf(events));
            else unanswered.push(events);
            if (!response) return;
            if (++answered === answers)
              setTimeout(() => relay.stop('SIGKILL'), laterMs);
          }
        };
        await Promise.all([sender(), sender(), sender(), sender()]);
        expect(await relay.exited).toBeNull();
      }

      receiver.answer = () => 200;
      const relay = await startCollecting(options, { folder });
      for (const name of ['webhook', 'file']) {
        await expect
          .poll(() => metricOf(relay, `events_waiting{exporter="${name}"}`))
          .toBe(0);
      }
      expect(acknowledged.length).toBeGreaterThan(2000);
      for (const events of [receiver.events, eventsIn(folder.path, 'out')]) {
        const arrived = new Set(idsOf(events));
        expect(acknowledged.filter((id) => !arrived.has(id))).toEqual([]);
      }

      // An export may be repeated after a kill, but the spool holds each event once.
      for (const events of unanswered) {
        expect((await relay.post(collectorPath, { events })).status).toBe(200);
        acknowledged.push(...idsOf(events));
      }
      await relay.stop('SIGTERM');
      const { positions } = JSON.parse(
        readFileSync(join(folder.path, 'data/events/spool.json'), 'utf8'),
      );
      expect(Object.values(positions)).toEqual([
        acknowledged.length,
        acknowledged.length,
      ]);
    },
  );

  it('knows a retry afterwards, with ids or without, although the events are gone', async () => {
    const folder = temporaryFolder();
    const options = { exporters: [toFiles], spool_bytes: 8000 };
    const batches = [numbered('a', 8), Array(8).fill(featureEvent(undefined))];
    const first = await startCollecting(options, { folder });
    for (const events of batches) await first.post(collectorPath, { events });
    await expect.poll(() => segmentsIn(folder.path)).toEqual([]);
    await first.stop('SIGKILL');

    const second = await startCollecting(options, { folder });
    for (const events of batches) await second.post(collectorPath, { events });
    expect(
      await metricOf(second, 'events_skipped_total{reason="duplicate"}'),
    ).toBe(16);
    await second.stop('SIGTERM');
    expect(eventsIn(folder.path, 'out')).toHaveLength(16);
  });

  it('steps over a damaged record and a torn last one, and counts the damage', async () => {
    const folder = temporaryFolder();
    const receiver = await startCollector();
    receiver.answer = () => 500;
    const options = { exporters: [toWebhook(receiver.url)] };
    const first = await startCollecting(options, { folder });
    for (const prefix of 'abcd')
      await first.post(collectorPath, { events: numbered(prefix, 2) });
    await first.stop('SIGKILL');
    const [path] = segmentsIn(folder.path);
    writeFileSync(
      path,
      readFileSync(path, 'latin1').replace('"b1"', '"b9"').slice(0, -5),
      'latin1',
    );

    receiver.answer = () => 200;
    const second = await startCollecting(options, { folder });
    await second.post(collectorPath, { events: numbered('d', 2) });
    await expect
      .poll(() => [...new Set(idsOf(receiver.events))])
      .toEqual(['a0', 'a1', 'c0', 'c1', 'd0', 'd1']);
    expect(
      await metricOf(second, 'events_dropped_total{reason="damaged"}'),
    ).toBe(2);
  });
});

describe('a spool', () => {
  it.each([
    ['spool_bytes', 'data'],
    ['memory_bytes', undefined],
  ])(
    'answers 503 at its %s, and takes the batch once there is room',
    async (limit, data_dir) => {
      const receiver = await startCollector();
      receiver.answer = () => 500;
      const relay = await startCollecting(
        { exporters: [toWebhook(receiver.url)], [limit]: 5000 },
        { options: { data_dir } },
      );
      const send = (prefix: string, count: number) =>
        relay.post(collectorPath, { events: numbered(prefix, count) });
      expect((await send('a', 20)).status).toBe(200);

      const refused = await send('b', 20);
      expect([refused.status, refused.headers.get('retry-after')]).toEqual([
        503,
        '1',
      ]);
      expect((await relay.status()).events.spool.error).toContain(
        `events.${limit}`,
      );
      expect((await relay.status()).status).toBe('degraded');
      expect((await send('a', 20)).status).toBe(200);
      expect((await send('c', 100)).status).toBe(413);
      expect(
        (await relay.evaluate('checkout', { targetingKey: 'u'.repeat(1000) }))
          .value,
      ).toBe('v2');
      await expect
        .poll(() => metricOf(relay, 'events_dropped_total{reason="full"}'))
        .toBe(1);

      receiver.answer = () => 200;
      await expect
        .poll(async () => (await relay.status()).events.status)
        .toBe('healthy');
      expect((await send('b', 20)).status).toBe(200);
      await expect
        .poll(() => idsOf(receiver.events))
        .toEqual(idsOf([...numbered('a', 20), ...numbered('b', 20)]));
    },
  );

  it('is refused to a second relay', async () => {
    const first = await startCollecting({ exporters: [toFiles] });
    const { status, stderr } = await runCommand([
      '-c',
      join(first.folder.path, 'options.json'),
    ]);
    expect(status).toBe(1);
    expect(stderr).toContain('another relay is using it');
    expect(
      (await first.post(collectorPath, { events: numbered('a', 1) })).status,
    ).toBe(200);
  });
});

describeWith(
  { prlimit: findProgram('prlimit') },
  'a disk that takes no more',
  () => {
    it('makes the collector answer 503, and keeps no part of the batch', async () => {
      const receiver = await startCollector();
      const relay = await startCollecting(
        { exporters: [toWebhook(receiver.url)] },
        { wrapper: ['prlimit', '--fsize=10000'] },
      );
      const send = (prefix: string, count: number) =>
        relay.post(collectorPath, { events: numbered(prefix, count) });
      expect((await send('a', 30)).status).toBe(200);
      const refused = await send('b', 30);
      expect([refused.status, refused.headers.get('retry-after')]).toEqual([
        503,
        '1',
      ]);
      await expect
        .poll(relay.log)
        .toContain('the event spool cannot be written');

      // The limit is on each file, and the relay has moved to a new one.
      expect((await send('b', 30)).status).toBe(200);
      await expect
        .poll(() => idsOf(receiver.events))
        .toEqual(idsOf([...numbered('a', 30), ...numbered('b', 30)]));
    });
  },
);
