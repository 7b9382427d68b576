// What the relay remembers or repeats for others, against a small heap.
import { generateKeyPairSync } from 'node:crypto';
import { decodeProtectedHeader } from 'jose';
import { describe, expect, it } from 'vitest';
import {
  collectorPath,
  eventsIn,
  idsOf,
  metricOf,
  numbered,
  startCollecting,
  toFiles,
} from '../support/events.ts';
import { capped, measure, mebibyte } from '../support/memory.ts';
import { flagFile, startRelay, startUpstream } from '../support/relay.ts';

const source = { type: 'file', path: 'flags.json' };

describe("a notifier's queue", () => {
  /** Makes `count` edits while the receiver holds back its first answer. */
  async function editWhileStalled(count: number, padding: number) {
    let comeBack = () => {};
    const isBack = new Promise<void>((resolve) => (comeBack = resolve));
    const receiver = await startUpstream(async (_, response) => {
      await isBack;
      response.end();
    });
    const notifiers = [{ type: 'webhook', url: receiver.url }];
    const relay = await startRelay({
      files: { 'flags.json': flagFile({ a: '0' }) },
      options: {
        limits: { upstream_timeout: 600 },
        environments: { default: { source, notifiers, poll_interval: 3600 } },
      },
      env: capped(64),
    });
    for (let edition = 1; edition <= count; edition++) {
      const a = String(edition).padEnd(padding);
      relay.folder.write('flags.json', flagFile({ a }));
      expect((await relay.post('/api/default/refresh', '')).status).toBe(200);
    }
    const waiting = await measure(relay);
    comeBack();
    const editions = () =>
      receiver.requests.map(({ body }) =>
        Number(JSON.parse(body.toString()).flags.updated.a.new_value.value),
      );
    await expect.poll(() => editions().at(-1)).toBe(count);
    const series =
      'notifier_dropped_total{environment="default",type="webhook"}';
    return {
      relay,
      waiting,
      editions: editions(),
      dropped: await metricOf(relay, series),
    };
  }

  it('keeps the newest 100, beside the one being sent', async () => {
    const { relay, editions, dropped } = await editWhileStalled(104, 0);
    const newest = Array.from({ length: 100 }, (_, index) => index + 5);
    expect(editions).toEqual([1, ...newest]);
    expect(dropped).toBe(3);
    expect(relay.log()).toContain('100 newer ones are waiting');
  });

  it('keeps the newest 16 MiB', async () => {
    // Each has the old value and the new one, so together they exceed the heap.
    const { waiting, editions, dropped } = await editWhileStalled(
      24,
      1.5 * mebibyte,
    );
    expect(editions).toEqual([1, 20, 21, 22, 23, 24]);
    expect(dropped).toBe(18);
    expect(waiting.buffers).toBeLessThan(24 * mebibyte);
  });
});

it('signs no more than 128 characters of a nonce', async () => {
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const relay = await startRelay({
    files: {
      'flags.json': flagFile({ a: 1 }),
      'signing.pem': privateKey.export({ type: 'pkcs8', format: 'pem' }),
    },
    options: {
      signing: { private_key_file: 'signing.pem' },
      environments: { default: { source } },
    },
    env: capped(64),
  });
  for (const length of [128, 129, 60_000]) {
    const { headers } = await relay.post(
      '/ofrep/v1/evaluate/flags/a',
      {},
      { 'X-Flagrelay-Nonce': 'n'.repeat(length) },
    );
    const claims = decodeProtectedHeader(headers.get('x-flagrelay-signature'));
    expect(claims.nonce).toBe('n'.repeat(128));
  }
});

describe('events.retry_window', () => {
  async function collect(retry_window: number) {
    const relay = await startCollecting(
      { retry_window, exporters: [toFiles] },
      { env: capped(64) },
    );
    const send = async (prefix: string, count: number) => {
      const events = numbered(prefix, count);
      expect((await relay.post(collectorPath, { events })).status).toBe(200);
    };
    /** How often each of these ids was exported. */
    const countsOf = async (...ids: string[]) => {
      await send('last-', 1);
      const exported = () => idsOf(eventsIn(relay.folder.path, 'out'));
      await expect.poll(exported).toContain('last-0');
      const all = exported();
      return ids.map((id) => all.filter((it) => it === id).length);
    };
    return { send, countsOf };
  }

  it('knows a retry within it, and forgets one far beyond it', async () => {
    const { send, countsOf } = await collect(100);
    await send('old-', 1);
    // One batch may be many times the window.
    await send('many-', 5000);
    await send('recent-', 100);
    await send('recent-', 100);
    await send('old-', 1);
    expect(await countsOf('recent-0', 'recent-99', 'old-0')).toEqual([1, 1, 2]);
  });

  it('takes no room in the heap, even at its largest', async () => {
    const { send, countsOf } = await collect(16_000_000);
    await send('a-', 100);
    await send('a-', 100);
    expect(await countsOf('a-0')).toEqual([1]);
    await expect(collect(16_000_001)).rejects.toThrow('retry_window');
  });
});
