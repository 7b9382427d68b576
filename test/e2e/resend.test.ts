import { appendFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startCollector } from '../support/collector.ts';
import { diskNeeds, temporaryDisk } from '../support/disk.ts';
import {
  collectorPath,
  eventsIn,
  idsOf,
  metricOf,
  numbered,
  startCollecting,
  toWebhook,
} from '../support/events.ts';
import { command, launch } from '../support/process.ts';
import { runCommand, temporaryFolder } from '../support/relay.ts';
import { describeWith } from '../support/requirements.ts';

/** A running relay that has set aside a0 to a3, and a receiver that takes them. */
async function setUp(data_dir = temporaryFolder().path) {
  const receiver = await startCollector();
  receiver.answer = () => 400;
  const relay = await startCollecting(
    { exporters: [toWebhook(receiver.url, { batch_size: 2 })] },
    { options: { data_dir } },
  );
  const refused = () =>
    metricOf(relay, 'events_dropped_total{reason="refused"}');
  await relay.post(collectorPath, { events: numbered('a', 4) });
  await expect.poll(refused).toBe(4);
  receiver.answer = () => 200;
  const args = ['resend', '-c', join(relay.folder.path, 'options.json')];
  const folder = join(data_dir, 'events/set-aside');
  return {
    receiver,
    relay,
    refused,
    args,
    folder,
    left: () => idsOf(eventsIn(folder)),
  };
}

const all = ['a0', 'a1', 'a2', 'a3'];

describe('flagrelay resend', () => {
  it('sends set-aside events once, and keeps those that the relay adds meanwhile', async () => {
    const { receiver, relay, refused, args, left } = await setUp();
    receiver.answer = async ({ events }) => {
      if (events[0].id === 'b0') return 400;
      if (events[0].id === 'a0') {
        await relay.post(collectorPath, { events: numbered('b', 1) });
        await expect.poll(refused).toBe(5);
      }
      return 200;
    };
    expect(await runCommand(args)).toEqual({
      status: 0,
      stdout: 'webhook: 4 events sent\n',
      stderr: '',
    });
    expect(left()).toEqual(['b0']);

    receiver.answer = () => 200;
    await runCommand(args);
    expect(await runCommand(args)).toMatchObject({
      status: 0,
      stdout: 'No events are set aside.\n',
    });
    expect(idsOf(receiver.events)).toEqual([...all, 'b0']);
  });

  it('keeps what is refused again, and what a failing receiver did not get', async () => {
    const { receiver, args, left } = await setUp();
    receiver.answer = ({ events }) =>
      ({ a0: 422, a1: 200, a2: 500 })[events[0].id];
    const { status, stdout, stderr } = await runCommand(args);
    expect([status, stdout]).toEqual([1, 'webhook: 1 event sent\n']);
    expect(stderr).toMatch(
      /stopped.*answered 500\n.*1 event refused again.*422/,
    );
    expect(left()).toEqual(['a0', 'a2', 'a3']);
  });

  it('loses nothing when it is killed', async () => {
    const { receiver, args, left } = await setUp();
    const running = launch([process.execPath, command, ...args]);
    onTestFinished(async () => void (await running.stop()));
    receiver.answer = async ({ events }) =>
      events[0].id === 'a0' ? 200 : (await running.stop('SIGKILL'), 500);
    expect(await running.exited).toBeNull();

    receiver.answer = () => 200;
    expect((await runCommand(args)).status).toBe(0);
    expect([...new Set(idsOf(receiver.events))]).toEqual(all);
    expect(left()).toEqual([]);
  });

  it('keeps a damaged line, and sends the others', async () => {
    const { receiver, args, folder } = await setUp();
    appendFileSync(join(folder, readdirSync(folder)[0]), '{"ke');
    expect(await runCommand(args)).toMatchObject({
      status: 1,
      stderr: 'webhook: 1 line not JSON, and kept\n',
    });
    expect(idsOf(receiver.events)).toEqual(all);
    expect(readdirSync(folder)).toHaveLength(1);
  });

  it('sends to another address only when told to', async () => {
    const { relay, args, folder } = await setUp();
    const other = await startCollector();
    await relay.stop('SIGTERM');
    await startCollecting(
      { exporters: [toWebhook(other.url)] },
      { folder: relay.folder, options: { data_dir: join(folder, '../..') } },
    );
    const failure = (text: string) => ({
      status: 1,
      stderr: expect.stringContaining(text),
    });
    expect(await runCommand(args)).toMatchObject(failure('--to'));
    expect(await runCommand([...args, '--to', 'hook'])).toMatchObject(
      failure('The options have: webhook'),
    );
    expect(other.events).toEqual([]);
    expect((await runCommand([...args, '--to', 'webhook'])).status).toBe(0);
    expect(idsOf(other.events)).toEqual(all);
  });

  it.each([
    [undefined, 'there is no data_dir'],
    ['missing', 'does not exist'],
  ])('explains the data_dir %s', async (data_dir, message) => {
    const source = { type: 'file', path: 'flags.json' };
    const file = temporaryFolder().write('options.json', {
      data_dir,
      environments: { default: { source } },
    });
    expect(await runCommand(['resend', '-c', file])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(message),
    });
  });
});

describeWith(diskNeeds(), 'flagrelay resend on a full disk', () => {
  it('keeps the whole file if it cannot shorten it', async () => {
    const disk = temporaryDisk();
    const { receiver, relay, args, left } = await setUp(disk.path);
    await relay.stop('SIGTERM');
    disk.fill();
    receiver.answer = ({ events }) =>
      idsOf(events).includes('a3') ? 400 : 200;
    expect(await runCommand(args)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('ENOSPC'),
    });
    expect(left()).toEqual(all);
  });
});
