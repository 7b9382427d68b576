// An acknowledged event is exported, or else it is counted and logged.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { startCollector } from '../support/collector.ts';
import { diskNeeds, temporaryDisk } from '../support/disk.ts';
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
import type { Relay, RelaySetup } from '../support/process.ts';
import { runCommand, temporaryFolder } from '../support/relay.ts';
import { describeWith } from '../support/requirements.ts';

const send = async (relay: Relay, prefix: string, count: number) =>
  (await relay.post(collectorPath, { events: numbered(prefix, count) })).status;
const eventsStatus = (relay: Relay) => async () =>
  (await relay.status()).events;
const dropped = (relay: Relay, reason: string) =>
  metricOf(relay, `events_dropped_total{reason="${reason}"}`);

/** Leaves `count` events in the spool for the webhook `hook`. */
async function leaveBacklog(count: number, setup: RelaySetup) {
  const receiver = await startCollector();
  receiver.answer = () => 500;
  const hook = toWebhook(receiver.url, { name: 'hook' });
  const relay = await startCollecting({ exporters: [toFiles, hook] }, setup);
  expect(await send(relay, 'a', count)).toBe(200);
  await relay.stop('SIGTERM');
  receiver.answer = () => 200;
  return { receiver, hook };
}

describe('the backlog of an exporter that is not configured', () => {
  it.each([
    ['another exporter', [toFiles], ['a0', 'a1', 'b0']],
    ['no exporter', [], ['a0', 'a1']],
  ])('outlasts a run with %s', async (_, exporters, expected) => {
    const folder = temporaryFolder();
    const { receiver, hook } = await leaveBacklog(2, { folder });
    const without = await startCollecting({ exporters }, { folder });
    await send(without, 'b', 1);
    const status = await eventsStatus(without)();
    const metric = await metricOf(without, 'events_orphaned');
    await without.stop('SIGTERM');

    const back = await startCollecting(
      { exporters: [toFiles, hook] },
      { folder },
    );
    await back.stop('SIGTERM');
    expect(idsOf(receiver.events)).toEqual(expected);
    expect(status.orphaned).toEqual({ 'name:hook': expected.length });
    expect(metric).toBe(expected.length);
    expect(without.log()).toContain('an exporter that is not configured');
  });

  it('is dropped, counted and logged when its room is needed, and not before', async () => {
    const folder = temporaryFolder();
    await leaveBacklog(20, { folder });
    const relay = await startCollecting(
      { exporters: [toFiles], spool_bytes: 8000 },
      { folder },
    );
    expect(await send(relay, 'b', 2)).toBe(200);
    expect(await dropped(relay, 'orphaned')).toBe(0);
    expect(await send(relay, 'c', 20)).toBe(200);
    const status = await eventsStatus(relay)();
    expect(status).toMatchObject({
      status: 'healthy',
      dropped: { orphaned: 22 },
    });
    expect(status.orphaned).toBeUndefined();
    expect(await dropped(relay, 'orphaned')).toBe(22);
    await relay.stop('SIGTERM');
    expect(relay.log()).toMatch(
      /"exporter":"name:hook","count":22,.*events dropped/,
    );
    expect(eventsIn(folder.path, 'out')).toHaveLength(42);
  });

  it('is kept when dropping it would free no room', async () => {
    const folder = temporaryFolder();
    const { receiver } = await leaveBacklog(20, { folder });
    receiver.answer = () => 500;
    const exporters = [toWebhook(receiver.url, { name: 'heir' })];
    const relay = await startCollecting(
      { exporters, spool_bytes: 8000 },
      { folder },
    );
    expect(await send(relay, 'b', 20)).toBe(503);
    expect((await eventsStatus(relay)()).orphaned).toEqual({ 'name:hook': 20 });
  });
});

describe('deleted files', () => {
  it('of refused events are counted and logged', async () => {
    const receiver = await startCollector();
    receiver.answer = () => 400;
    const old = Array.from({ length: 16 }, (_, index) => [
      `data/events/set-aside/webhook-202001${10 + index}T000000000Z-old.jsonl`,
      '{"key":"a"}\n'.repeat(3),
    ]);
    const folder = temporaryFolder(Object.fromEntries(old));
    const relay = await startCollecting(
      { exporters: [toWebhook(receiver.url)] },
      { folder },
    );
    await send(relay, 'a', 1);
    await expect.poll(() => dropped(relay, 'refused')).toBe(1);
    expect(await dropped(relay, 'expired')).toBe(3);
    await expect
      .poll(relay.log)
      .toContain('20200110T000000000Z-old.jsonl was deleted');
  });

  it('of the file exporter are counted and logged', async () => {
    const relay = await startCollecting({
      exporters: [{ ...toFiles, max_files: 1, rotate_bytes: 1, batch_size: 1 }],
    });
    await send(relay, 'a', 3);
    await expect
      .poll(eventsStatus(relay))
      .toMatchObject({ exporters: { file: { exported: 3 } } });
    expect(
      await metricOf(relay, 'events_deleted_files_total{exporter="file"}'),
    ).toBe(2);
    await expect.poll(relay.log).toContain('(max_files)');
  });

  it('of the spool get no more acknowledged events', async () => {
    const relay = await startCollecting({ exporters: [toFiles] });
    const exported = () => idsOf(eventsIn(relay.folder.path, 'out'));
    await send(relay, 'a', 1);
    await expect.poll(exported).toEqual(['a0']);
    rmSync(join(relay.folder.path, 'data/events/0000000000000000.spool'));
    expect([await send(relay, 'b', 1), await send(relay, 'b', 1)]).toEqual([
      503, 200,
    ]);
    await expect.poll(exported).toEqual(['a0', 'b0']);
  });
});

it('logs every drop by the time that the relay stops', async () => {
  const relay = await startCollecting({ exporters: [toFiles] });
  for (const events of [[1], [1, 2], [1, 2, 3]])
    await relay.post(collectorPath, { events });
  await relay.stop('SIGTERM');
  expect(relay.log().match(/"count":\d+,"total":\d+/g)).toEqual([
    '"count":1,"total":1',
    '"count":5,"total":6',
  ]);
});

describeWith(diskNeeds(), 'a faulty disk under the spool', () => {
  const faults = [
    ['fill', 'ENOSPC'],
    ['makeReadOnly', 'EROFS'],
  ];

  async function expectOutageAndRecovery(
    relay: Relay,
    code: string,
    repair: () => void,
  ) {
    await relay.ready();
    expect((await relay.evaluate('checkout')).value).toBe('v2');
    await expect.poll(() => dropped(relay, 'full')).toBe(1);
    expect(await send(relay, 'b', 50)).toBe(503);
    expect(await eventsStatus(relay)()).toMatchObject({
      status: 'degraded',
      spool: { error: expect.stringContaining(code) },
    });
    expect((await relay.status()).status).toBe('degraded');
    expect(await metricOf(relay, 'events_spool_up')).toBe(0);
    await expect.poll(relay.log).toContain(code);

    repair();
    await expect
      .poll(async () => (await relay.status()).status)
      .toBe('healthy');
    expect(await send(relay, 'b', 50)).toBe(200);
    expect(await relay.stop('SIGTERM')).toBe(0);
  }

  it.each(faults)(
    'lets a new relay serve flags after %s, and recovers',
    async (fault, code) => {
      const disk = temporaryDisk();
      disk[fault]();
      const options = { data_dir: join(disk.path, 'data') };
      const relay = await startCollecting(
        { exporters: [toFiles] },
        { options },
      );
      await expectOutageAndRecovery(relay, code, disk.repair);
      expect(idsOf(eventsIn(relay.folder.path, 'out'))).toEqual(
        idsOf(numbered('b', 50)),
      );
    },
  );

  it.each(faults)(
    'keeps the backlog of an earlier run after %s',
    async (fault, code) => {
      const disk = temporaryDisk();
      const setup = {
        folder: temporaryFolder(),
        options: { data_dir: disk.path },
      };
      const { receiver, hook } = await leaveBacklog(2, setup);
      receiver.answer = () => 500;
      disk[fault]();
      const relay = await startCollecting(
        { exporters: [toFiles, hook] },
        setup,
      );
      await expectOutageAndRecovery(relay, code, () => {
        disk.repair();
        receiver.answer = () => 200;
      });
      expect(idsOf(receiver.events)).toEqual([
        'a0',
        'a1',
        ...idsOf(numbered('b', 50)),
      ]);
    },
  );

  it.each(faults)(
    'is shown and survived by a running relay after %s',
    async (fault, code) => {
      const disk = temporaryDisk();
      const relay = await startCollecting(
        { exporters: [toFiles] },
        { options: { data_dir: disk.path } },
      );
      await relay.ready();
      disk[fault]();
      const second = await runCommand([
        '-c',
        join(relay.folder.path, 'options.json'),
      ]);
      expect([second.status, second.stderr]).toEqual([
        1,
        expect.stringContaining('another relay is using it'),
      ]);
      await expectOutageAndRecovery(relay, code, disk.repair);
      expect(eventsIn(relay.folder.path, 'out')).toHaveLength(50);
    },
  );

  it('takes its room from the backlog of an exporter that is not configured', async () => {
    const disk = temporaryDisk();
    const setup = {
      folder: temporaryFolder(),
      options: { data_dir: disk.path },
    };
    await leaveBacklog(1000, setup);
    const relay = await startCollecting({ exporters: [toFiles] }, setup);
    disk.fill();
    await expect.poll(() => send(relay, 'b', 50)).toBe(200);
    expect(await dropped(relay, 'orphaned')).toBe(1000);
  });

  it('keeps refused events in the spool until they can be set aside', async () => {
    const disk = temporaryDisk();
    const receiver = await startCollector();
    receiver.answer = () => (disk.fill(), 400);
    const relay = await startCollecting(
      { exporters: [toWebhook(receiver.url)] },
      { options: { data_dir: disk.path } },
    );
    await send(relay, 'a', 1);
    await expect.poll(eventsStatus(relay)).toMatchObject({
      exporters: {
        webhook: {
          waiting: 1,
          error: expect.stringContaining('cannot be set aside'),
        },
      },
    });
    disk.repair();
    await expect.poll(() => dropped(relay, 'refused')).toBe(1);
    expect(idsOf(eventsIn(disk.path, 'events/set-aside'))).toEqual(['a0']);
  });
});
