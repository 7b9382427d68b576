import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { GoFeatureFlagProvider } from '@openfeature/go-feature-flag-provider';
import { GoFeatureFlagWebProvider } from '@openfeature/go-feature-flag-web-provider';
import { OpenFeature } from '@openfeature/server-sdk';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import {
  collectorPath,
  eventsIn,
  featureEvent,
  idsOf,
  metricOf,
  numbered,
  startCollecting,
  toFiles,
} from '../support/events.ts';
import { type Relay } from '../support/process.ts';
import { flagFile, launchRelay, startUpstream } from '../support/relay.ts';

const server = { 'x-api-key': 'server-key' };
const googlebot =
  'Mozilla/5.0 (compatible; Googlebot/2.1; +http://www.google.com/bot.html)';
const firefox =
  'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0';

let relay: Relay;
let taken = 0;
let marks = 0;

beforeAll(async () => {
  const source = { type: 'file', path: 'flags.json' };
  relay = await launchRelay({
    files: {
      'flags.json': flagFile({
        checkout: { variants: { compact: 'v2' }, default: 'compact' },
        quiet: { default: 'on', track: false },
      }),
    },
    options: {
      data_dir: 'data',
      environments: {
        production: {
          source,
          keys: { server: ['server-key'], client: ['web-key'] },
        },
        staging: { source, keys: { server: ['staging-key'] } },
      },
      http: {
        ofrep: {
          cors: { allowed_origins: ['https://shop.example'] },
          headers: { 'X-Relay': 'one' },
        },
      },
      limits: { body_bytes: 4096 },
      events: {
        exporters: [toFiles],
        private_attributes: ['email', 'org.tax'],
        client_body_bytes: 8192,
      },
    },
  });
});
afterAll(() => relay.dispose());

const send = (events: unknown[], meta = {}, headers = server) =>
  relay.post(collectorPath, { meta, events }, headers);

/** All that was exported since the last call. A last event shows the end. */
async function exported() {
  const userKey = `mark-${marks++}`;
  await relay.evaluate('checkout', { targetingKey: userKey }, server);
  const read = () => eventsIn(relay.folder.path, 'out').slice(taken);
  await expect.poll(() => read().at(-1)?.userKey).toBe(userKey);
  const events = read();
  taken += events.length;
  return events.slice(0, -1);
}

describe('the collector', () => {
  it("exports events with their environment and the batch's meta", async () => {
    const events = [
      featureEvent('a1', { userKey: 'Åse 🙂', version: '7' }),
      featureEvent('a2', { value: { lines: 'one\ntwo' } }),
      {
        kind: 'tracking',
        key: 'purchase',
        id: 'a3',
        creationDate: 5,
        trackingEventDetails: { value: 99.99 },
      },
    ];
    const response = await send(events, { app: 'shop' });
    expect(await response.json()).toEqual({ ingestedContentCount: 3 });
    expect(await exported()).toEqual(
      events.map((event) => ({
        ...event,
        environment: 'production',
        metadata: { app: 'shop' },
      })),
    );
  });

  it("fills in what GO Feature Flag's relay does, and lets no event choose its environment", async () => {
    const odd = {
      key: 'k',
      creationDate: 1798000000123,
      id: null,
      environment: 'staging',
      metadata: { a: 1, b: 1 },
    };
    await send([{ key: 'bare' }, odd, { key: 'bare' }], { b: 2 });
    const [bare, mended, twin] = await exported();
    expect(mended).toEqual({
      kind: 'feature',
      key: 'k',
      creationDate: 1798000000,
      source: 'PROVIDER_CACHE',
      id: expect.any(String),
      environment: 'production',
      metadata: { a: 1, b: 2 },
    });
    expect(bare.creationDate).toBeCloseTo(Date.now() / 1000, -3);
    expect(twin.id).not.toBe(bare.id);
  });

  it('keeps the rest of a batch, and says which events it refused and why', async () => {
    const deep = `{"key":"k","value":${'['.repeat(50_000)}${']'.repeat(50_000)}}`;
    const events = [
      featureEvent('b1'),
      7,
      { key: '' },
      { kind: 'click', key: 'k' },
      { key: 'k', userKey: 4 },
      featureEvent('b2'),
    ];
    const body = `{"events":[${events.map((event) => JSON.stringify(event)).join()},${deep}]}`;
    expect(
      await (await relay.post(collectorPath, body, server)).json(),
    ).toEqual({
      ingestedContentCount: 2,
      refusedCount: 5,
      refused: [
        { index: 1, reason: 'it is not an object.' },
        { index: 2, reason: '"key" must be text, and not empty.' },
        { index: 3, reason: '"kind" must be "feature" or "tracking".' },
        { index: 4, reason: '"userKey" must be text.' },
        { index: 6, reason: expect.stringContaining('limits.nesting') },
      ],
    });
    expect(idsOf(await exported())).toEqual(['b1', 'b2']);
    expect(
      await metricOf(relay, 'events_dropped_total{reason="malformed"}'),
    ).toBe(5);
    expect(relay.log()).toContain('events dropped');
  });

  it.each(['', '{', '[]', '{"events":{}}', '{"events":[],"meta":3}'])(
    'answers 400 to the body %j',
    async (body) => {
      expect((await relay.post(collectorPath, body, server)).status).toBe(400);
    },
  );

  it('keeps every digit of a large number, also in an event that it changes', async () => {
    const details =
      '{"order":12345678901234567891,"all":[-9007199254740993,1e400],"note":"a:12345678901234567891,"}';
    const events = [
      `{"key":"k","trackingEventDetails":${details},"evaluationContext":{"email":"a"}}`,
      '{"key":"k","creationDate":1798000000123456789}',
    ];
    const body = `{"meta":{"build":18446744073709551615},"events":[${events.join()}]}`;
    await relay.post(collectorPath, body, server);
    expect((await exported())[1].creationDate).toBe(1798000000);
    const folder = join(relay.folder.path, 'out');
    const text = readFileSync(join(folder, readdirSync(folder)[0]), 'utf8');
    expect(text).toContain(details);
    expect(text).toContain('"build":18446744073709551615');
  });

  it('takes no large number for text', async () => {
    const body = '{"events":[{"key":"k","userKey":12345678901234567891}]}';
    const response = await relay.post(collectorPath, body, server);
    expect((await response.json()).refusedCount).toBe(1);
  });

  it('takes gzip, and JSON that is laid out over lines', async () => {
    const response = await fetch(relay.url + collectorPath, {
      method: 'POST',
      headers: { ...server, 'content-encoding': 'gzip' },
      body: gzipSync(JSON.stringify({ events: numbered('c', 3) }, null, 2)),
    });
    expect(response.status).toBe(200);
    expect(idsOf(await exported())).toEqual(['c0', 'c1', 'c2']);
  });

  it('exports a retried event once, even while its first try is being written', async () => {
    const answers = await Promise.all(
      [3, 3, 4].map(async (count) => (await send(numbered('d', count))).json()),
    );
    expect(answers.map((answer) => answer.ingestedContentCount)).toEqual([
      3, 3, 4,
    ]);
    await send(numbered('d', 1), {}, { 'x-api-key': 'staging-key' });
    expect(
      (await exported()).map(({ environment, id }) => `${environment} ${id}`),
    ).toEqual([
      'production d0',
      'production d1',
      'production d2',
      'production d3',
      'staging d0',
    ]);
  });

  it('leaves out bots and untracked flags', async () => {
    const by = ($userAgent: string) => ({
      kind: 'tracking',
      key: 'quiet',
      evaluationContext: { $userAgent },
    });
    const response = await send([
      featureEvent('e1', by(googlebot)),
      featureEvent('e2', by(firefox)),
      featureEvent('e3', { key: 'quiet' }),
    ]);
    await relay.evaluate('quiet', { targetingKey: 'u1' }, server);
    await relay.evaluate('checkout', { $userAgent: googlebot }, server);
    expect(await response.json()).toEqual({ ingestedContentCount: 3 });
    expect(idsOf(await exported())).toEqual(['e2']);
    expect(await metricOf(relay, 'events_skipped_total{reason="bot"}')).toBe(2);
    expect(
      await metricOf(relay, 'events_skipped_total{reason="untracked"}'),
    ).toBe(2);
  });

  it('removes private attributes before it stores anything', async () => {
    const attributes = {
      email: 'SECRET',
      'org.tax': 'SECRET',
      org: { tax: 'SECRET', id: 1 },
    };
    const event = (id) =>
      featureEvent(id, {
        evaluationContext: attributes,
        trackingEventDetails: attributes,
      });
    await send(['f1', 'f2', 'f3'].map(event), { email: 'SECRET' });
    const folder = join(relay.folder.path, 'data/events');
    const stored = readdirSync(folder)
      .filter((name) => name.endsWith('.spool'))
      .map((name) => readFileSync(join(folder, name), 'latin1'))
      .join();
    expect(stored).toContain('"f2"');
    expect(stored).not.toContain('SECRET');
    expect((await exported())[1].evaluationContext).toEqual({ org: { id: 1 } });
  });

  it('refuses a small body that its meta would make huge', async () => {
    const response = await send(
      Array(200).fill({ key: 'k' }),
      { note: 'x'.repeat(1000) },
      { 'x-api-key': 'web-key' },
    );
    expect(response.status).toBe(413);
    expect(await response.text()).toContain('copied into each event');
  });
});

describe('access to the collector', () => {
  const inBody = (apiKey: unknown, events = numbered('g', 3)) =>
    relay.post(
      collectorPath,
      { apiKey, meta: {}, events },
      { 'content-type': 'text/plain', origin: 'https://shop.example' },
    );

  it("takes a closing page's client key from the body, and does not keep it", async () => {
    const response = await inBody('web-key');
    expect(response.headers.get('access-control-allow-origin')).toBe(
      'https://shop.example',
    );
    expect(response.headers.get('x-relay')).toBe('one');
    const events = await exported();
    expect(idsOf(events)).toEqual(['g0', 'g1', 'g2']);
    expect(JSON.stringify(events)).not.toContain('web-key');
  });

  it.each([
    [undefined, 401],
    ['wrong', 401],
    [7, 401],
    ['server-key', 403],
  ])('answers a body whose key is %j with %i', async (apiKey, status) => {
    expect((await inBody(apiKey)).status).toBe(status);
  });

  it('reads less from a stranger than from a client, and names the limit', async () => {
    const asClient = (count) =>
      send(numbered('h', count), {}, { 'x-api-key': 'web-key' });
    expect(await (await inBody('web-key', numbered('h', 30))).text()).toContain(
      'limits.body_bytes',
    );
    expect(await (await asClient(60)).text()).toContain(
      'events.client_body_bytes',
    );
    expect((await asClient(30)).status).toBe(200);
    expect(await exported()).toHaveLength(30);
  });
});

describe("the relay's own evaluations", () => {
  it('become events when a caller asks for one flag', async () => {
    await relay.evaluate(
      'checkout',
      { targetingKey: 'say "hi"\n', email: 'a@example.com' },
      server,
    );
    await relay.post('/ofrep/v1/evaluate/flags', { context: {} }, server);
    await relay.evaluate(
      'missing',
      { anonymous: true },
      { 'x-api-key': 'staging-key' },
    );
    const shared = {
      kind: 'feature',
      source: 'SERVER',
      creationDate: expect.any(Number),
      id: expect.any(String),
    };
    expect(await exported()).toEqual([
      {
        ...shared,
        key: 'checkout',
        userKey: 'say "hi"\n',
        contextKind: 'user',
        variation: 'compact',
        value: 'v2',
        default: false,
        environment: 'production',
      },
      {
        ...shared,
        key: 'missing',
        userKey: '',
        contextKind: 'anonymousUser',
        variation: 'SdkDefault',
        value: null,
        default: true,
        environment: 'staging',
      },
    ]);
  });
});

describe("GO Feature Flag's providers", () => {
  it('lose nothing when an answer is lost, and they repeat the batch with newer events', async () => {
    const sizes: number[] = [];
    const gateway = await startUpstream(
      async ({ url, headers }, response, body) => {
        if (url !== collectorPath) {
          const result = {
            value: true,
            variationType: 'on',
            reason: 'STATIC',
            cacheable: true,
          };
          return response
            .setHeader('content-type', 'application/json')
            .end(JSON.stringify(result));
        }
        const { authorization, 'user-agent': agent } = headers;
        const answer = await relay.post(url, body.toString(), {
          authorization,
          'user-agent': agent,
        });
        sizes.push((await answer.json()).ingestedContentCount);
        if (sizes.length > 1) return response.end();
        await client.getBooleanValue('banner', false, { targetingKey: 'u2' });
        response.writeHead(504).end();
      },
    );
    const provider = new GoFeatureFlagProvider({
      endpoint: gateway.url,
      apiKey: 'server-key',
      dataFlushInterval: 3_600_000,
    });
    await OpenFeature.setProviderAndWait('goff', provider);
    const client = OpenFeature.getClient('goff');
    // It reports only what it serves from its cache, so each first read is silent.
    for (const targetingKey of ['u2', 'u1', 'u1', 'u1']) {
      await client.getBooleanValue('banner', false, { targetingKey });
    }
    // What its timer calls. On a real timer, two flushes could overlap.
    await provider['dataCollectorHook'].callGoffDataCollection();
    await OpenFeature.close();
    expect(sizes).toEqual([2, 3]);
    const events = await exported();
    expect(events.map(({ userKey }) => userKey).sort()).toEqual([
      'u1',
      'u1',
      'u1',
      'u1',
      'u2',
    ]);
    expect(events[0]).toMatchObject({
      key: 'banner',
      source: 'PROVIDER_CACHE',
      metadata: { provider: 'open-feature-js-sdk' },
    });
  });

  it('have their tracking events exported', async () => {
    const provider = new GoFeatureFlagWebProvider({
      endpoint: relay.url,
      apiKey: 'web-key',
    });
    // All that its `initialize` does for events; the rest needs a browser.
    provider['_collectorManager'].init();
    provider.track(
      'purchase',
      { targetingKey: 'u1', email: 'a@example.com' },
      { value: 5 },
    );
    await provider['_collectorManager'].close();
    const [event, ...others] = await exported();
    expect(others).toEqual([]);
    expect(event).toMatchObject({
      kind: 'tracking',
      userKey: 'u1',
      trackingEventDetails: { value: 5 },
      metadata: { provider: 'web' },
    });
    expect(event.evaluationContext).toEqual({ targetingKey: 'u1' });
  });
});

describe('a relay with default limits', () => {
  it('takes a full provider batch, and hides the user when asked to', async () => {
    const own = await startCollecting({
      exporters: [toFiles],
      private_attributes: ['targetingKey'],
    });
    const response = await own.post(collectorPath, {
      events: numbered('id-', 100_000),
    });
    expect(await response.json()).toEqual({ ingestedContentCount: 100_000 });
    await own.evaluate('checkout', { targetingKey: 'u1' });
    await expect
      .poll(() => metricOf(own, 'events_exported_total{exporter="file"}'))
      .toBe(100_001);
    const users = eventsIn(own.folder.path, 'out').map(
      ({ userKey, value }) => `[${userKey}] ${value}`,
    );
    expect([users.length, ...new Set(users)]).toEqual([100_001, '[] v2']);
  });

  it("exports each user's events without ids, although it hides the users", async () => {
    const own = await startCollecting({
      exporters: [toFiles],
      private_attributes: ['targetingKey'],
    });
    for (const userKey of [...'abcde', 'a']) {
      const events = [featureEvent(undefined, { userKey })];
      await own.post(collectorPath, { events });
    }
    await own.stop('SIGTERM');
    expect(eventsIn(own.folder.path, 'out')).toHaveLength(5);
  });

  it('exports equal batches without ids from senders behind one proxy', async () => {
    const own = await startCollecting({ exporters: [toFiles] });
    for (const address of ['127.0.0.2', '127.0.0.3', '127.0.0.2']) {
      const events = [featureEvent(undefined)];
      await own.post(collectorPath, { events }, { 'x-forwarded-for': address });
    }
    await own.stop('SIGTERM');
    expect(eventsIn(own.folder.path, 'out')).toHaveLength(2);
  });

  it('refuses only the event that is too deep to write, whatever limits.nesting allows', async () => {
    const own = await startCollecting(
      { exporters: [toFiles], private_attributes: ['email'] },
      { options: { limits: { nesting: 1_000_000 } } },
    );
    const nested = (depth: number) =>
      `{"key":"k","metadata":{"a":${'['.repeat(depth)}${']'.repeat(depth)}}}`;
    const body = `{"events":[${nested(998)},${nested(100_000)}]}`;
    expect(await (await own.post(collectorPath, body)).json()).toMatchObject({
      ingestedContentCount: 1,
      refused: [{ index: 1, reason: 'it is nested more than 1000 deep.' }],
    });
  });

  it('answers 200 without an exporter, and stores nothing', async () => {
    const own = await startCollecting({});
    const response = await own.post(collectorPath, {
      events: numbered('a', 2),
    });
    expect(await response.json()).toEqual({ ingestedContentCount: 2 });
    expect(eventsIn(own.folder.path, 'data/events')).toEqual([]);
    expect((await own.status()).events).toEqual({ status: 'n/a' });
    expect(
      await metricOf(own, 'events_skipped_total{reason="no_exporter"}'),
    ).toBe(2);
    await expect.poll(own.log).toContain('events.exporters is empty');
  });
});
