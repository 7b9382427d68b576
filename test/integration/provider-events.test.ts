import { describe, expect, it } from 'vitest';
import { startCollector } from '../support/collector.ts';
import { eventsIn, startCollecting, toFiles } from '../support/events.ts';
import { flagFile } from '../support/relay.ts';
import { startProvider } from '../support/server-provider.ts';

const document = flagFile({
  checkout: { variants: { compact: 'v2' }, default: 'compact' },
  quiet: { track: false, default: 'on' },
});

async function start(dataCollector = {}, options = {}) {
  const collector = await startCollector();
  const started = await startProvider({
    document,
    dataCollector: { baseUrl: collector.url, ...dataCollector },
    ...options,
  });
  const track = (...names) =>
    names.forEach((name) => started.client.track(name));
  const keys = () => collector.events.map(({ key }) => key);
  return { ...started, collector, track, keys };
}

describe("a provider's events", () => {
  it("reach the relay's exporter, with their metadata", async () => {
    const relay = await startCollecting({ exporters: [toFiles] });
    const { client, provider } = await startProvider({
      endpoint: relay.url,
      dataCollector: {},
      exporterMetadata: { service: 'shop' },
    });
    await client.getStringValue('checkout', 'v1', { targetingKey: 'ann' });
    client.track('purchase', { targetingKey: 'ann' }, { value: 5 });
    await provider.onClose();
    const common = {
      userKey: 'ann',
      environment: 'default',
      metadata: { service: 'shop' },
    };
    await expect
      .poll(() => eventsIn(relay.folder.path, 'out'))
      .toMatchObject([
        { ...common, kind: 'feature', key: 'checkout', value: 'v2' },
        { ...common, kind: 'tracking', trackingEventDetails: { value: 5 } },
      ]);
  });

  it("have GO Feature Flag's shapes, and an id each", async () => {
    const { client, provider, collector } = await start(
      {},
      { apiKey: 'key', exporterMetadata: { app: 'shop' } },
    );
    const user = { targetingKey: 'u"1', email: 'a@example.com' };
    await client.getStringValue('checkout', '', user);
    await client.getNumberValue('checkout', 5, {
      anonymous: true,
      $userAgent: 'Bot',
    });
    client.track('purchase', user, { value: 99.99 });
    await provider.flush();

    const common = {
      creationDate: expect.closeTo(Date.now() / 1000, -2),
      id: expect.any(String),
    };
    const feature = {
      ...common,
      kind: 'feature',
      key: 'checkout',
      source: 'INPROCESS',
    };
    expect(collector.batches).toEqual([
      {
        meta: { app: 'shop' },
        events: [
          {
            ...feature,
            userKey: 'u"1',
            contextKind: 'user',
            variation: 'compact',
            value: 'v2',
            default: false,
          },
          {
            ...feature,
            userKey: '',
            contextKind: 'anonymousUser',
            variation: 'SdkDefault',
            value: 5,
            default: true,
            evaluationContext: { $userAgent: 'Bot' },
          },
          {
            ...common,
            kind: 'tracking',
            key: 'purchase',
            userKey: 'u"1',
            contextKind: 'user',
            evaluationContext: user,
            trackingEventDetails: { value: 99.99 },
          },
        ],
      },
    ]);
    expect(new Set(collector.events.map(({ id }) => id)).size).toBe(3);
    expect(collector.requests[0].headers['x-api-key']).toBe('key');
  });

  it('leave out untracked, missing and overridden flags, and bootstrap', async () => {
    const { provider, keys } = await start({}, { overrides: { fixed: 1 } });
    for (const key of ['quiet', 'absent', 'fixed', 'checkout'])
      provider.evaluate(key);
    provider.bootstrap({ targetingKey: 'u1' });
    await provider.flush();
    expect(keys()).toEqual(['checkout']);
  });

  it('are sent once per user with dedupe, on the interval', async () => {
    const { provider, collector } = await start({
      dedupe: true,
      collectIntervalMs: 20,
    });
    for (const targetingKey of 'abab')
      provider.evaluate('checkout', { targetingKey });
    await expect
      .poll(() => collector.events.map(({ userKey }) => userKey))
      .toEqual(['a', 'b']);
  });

  it('are sent at once when the queue fills', async () => {
    const { track, keys } = await start({ maxEventStored: 3 });
    track('a', 'b', 'c');
    await expect.poll(keys).toEqual(['a', 'b', 'c']);
  });

  it('are retried with the same ids, when Retry-After says', async () => {
    const { track, keys, collector } = await start({ collectIntervalMs: 20 });
    collector.answer = () => (collector.batches.length === 1 ? 503 : 200);
    track('a');
    await expect.poll(keys).toEqual(['a']);
    expect(collector.batches[1]).toEqual(collector.batches[0]);
    expect(collector.requests[1].at - collector.requests[0].at).toBeGreaterThan(
      950,
    );
  });

  it('are tried again when a close meets a slow send that then fails', async () => {
    const { provider, track, keys, collector } = await start();
    let fail;
    collector.answer = () => new Promise((resolve) => (fail = resolve));
    track('early');
    void provider.flush();
    await expect.poll(() => fail).toBeDefined();
    track('late');
    const closed = provider.onClose();
    collector.answer = () => 200;
    fail(500);
    await closed;
    expect(keys()).toEqual(['early', 'late']);
  });

  it('stay within their cap while the collector is down', async () => {
    const { provider, collector, warnings } = await start({
      maxEventStored: 1000,
    });
    await collector.close();
    for (let count = 0; count < 1_000_000; count++) provider.track('click');
    expect(await provider.flush()).toBe(false);
    await collector.reopen();
    expect(await provider.flush()).toBe(true);
    expect(collector.events).toHaveLength(1000);
    expect(warnings).toContain(
      'Flagrelay: dropped 999000 events that could not wait.',
    );
  });

  it('are split after a 413, and only one that can never fit is dropped', async () => {
    const { provider, client, track, keys, collector, warnings } =
      await start();
    collector.answer = (batch) =>
      JSON.stringify(batch).length > 700 ? 413 : 200;
    track(...'abcde');
    client.track('huge', { text: 'x'.repeat(1000) });
    track(...'fghij');
    await provider.flush();
    expect(keys()).toEqual([...'abcdefghij']);
    expect(warnings).toEqual([
      'Flagrelay: dropped 1 events: the relay answered 413.',
    ]);
  });

  it('are not held up by one that is not JSON', async () => {
    const { provider, track, keys, warnings } = await start();
    provider.track('odd', { id: 1n });
    track('fine');
    await provider.flush();
    expect(keys()).toEqual(['fine']);
    expect(warnings[0]).toContain('no event for "odd"');
  });
});
