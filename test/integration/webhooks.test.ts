import { createHmac } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Relay } from '../support/process.ts';
import {
  flagFile,
  launchRelay,
  serveDocument,
  startRelay,
  startUpstream,
} from '../support/relay.ts';
import { documentResponder, launchUpstream } from '../support/upstream.ts';

const body = '{ "note": "spaces and ü must stay as sent" }';
const hmac = (secret: string, text: string, encoding: 'hex' | 'base64') =>
  createHmac('sha256', secret).update(text).digest(encoding);
const secondsAgo = (age: number) => String(Math.floor(Date.now() / 1000) - age);

const senders = {
  ConfigCat: (secret: string, age = 0, at = secondsAgo(age)) => ({
    'X-ConfigCat-Webhook-ID': 'id',
    'X-ConfigCat-Webhook-Timestamp': at,
    'X-ConfigCat-Webhook-Signature-V1': ['retired', secret]
      .map((key) => hmac(key, `id${at}${body}`, 'base64'))
      .join(),
  }),
  "GitLab's signing token": (
    secret: string,
    age = 0,
    at = secondsAgo(age),
  ) => ({
    'webhook-id': 'id',
    'webhook-timestamp': at,
    'webhook-signature': ['retired', secret]
      .map((key) => `v1,${hmac(key, `id.${at}.${body}`, 'base64')}`)
      .join(' '),
  }),
  "GitLab's secret token": (secret: string) => ({ 'X-Gitlab-Token': secret }),
  GitHub: (secret: string) => ({
    'X-Hub-Signature-256': `sha256=${hmac(secret, body, 'hex')}`,
  }),
  LaunchDarkly: (secret: string) => ({
    'X-LD-Signature': hmac(secret, body, 'hex'),
  }),
  Flagsmith: (secret: string) => ({
    'X-Flagsmith-Signature': hmac(secret, body, 'hex'),
  }),
};

const remote = (url: string) => ({
  source: { type: 'http', url },
  poll_interval: 3600,
});

describe('with webhook_signing_key', () => {
  let relay: Relay;
  let upstream: Awaited<ReturnType<typeof launchUpstream>>;
  beforeAll(async () => {
    upstream = await launchUpstream(documentResponder(flagFile({})));
    const a = {
      ...remote(upstream.url),
      keys: { server: ['key'] },
      webhook_signing_key: 'secret',
      webhook_signature_valid_for: 100,
    };
    relay = await launchRelay({ options: { environments: { a } } });
    await relay.ready();
  });
  afterAll(() => Promise.all([relay?.dispose(), upstream?.close()]));

  async function deliver(headers: object, path = '/hook/a') {
    const before = upstream.requests.length;
    const { status } = await relay.post(path, body, headers);
    return { status, fetches: upstream.requests.length - before };
  }
  const accepted = { status: 200, fetches: 1 };
  const refused = { status: 400, fetches: 0 };

  it.each(Object.entries(senders))(
    'fetches for %s, only with the right secret',
    async (_, sign) => {
      expect(await deliver(sign('secret'))).toEqual(accepted);
      expect(await deliver(sign('other'))).toEqual(refused);
    },
  );

  it('takes no API key in place of a signature', async () => {
    expect(await deliver({ 'X-API-Key': 'key' })).toEqual(refused);
  });

  it.each(Object.entries(senders).slice(0, 2))(
    'refuses %s outside webhook_signature_valid_for',
    async (_, sign) => {
      expect(await deliver(sign('secret', 50))).toEqual(accepted);
      expect(await deliver(sign('secret', 150))).toEqual(refused);
      expect(await deliver(sign('secret', -150))).toEqual(refused);
    },
  );

  it('tries a signature at /hook-test, and fetches nothing', async () => {
    const tested = { status: 200, fetches: 0 };
    expect(await deliver({}, '/hook-test')).toEqual(tested);
    expect(await deliver(senders.GitHub('secret'), '/env/a/hook-test')).toEqual(
      tested,
    );
    expect(await deliver(senders.GitHub('other'), '/env/a/hook-test')).toEqual(
      refused,
    );
  });

  it('names an unknown environment', async () => {
    const response = await relay.get('/hook/nope');
    expect([response.status, await response.text()]).toEqual([
      404,
      "SDK not found for identifier: 'nope'\n",
    ]);
  });
});

it('needs both the basic credentials and the headers that the options name', async () => {
  const webhook = {
    auth: { user: 'user', password: 'pä:ss' },
    auth_headers: { 'X-Token': 't' },
  };
  const relay = await serveDocument(flagFile({}), {}, { http: { webhook } });
  const basic = (text: string) => ({
    Authorization: `Basic ${Buffer.from(text).toString('base64')}`,
  });
  const responses = [
    { ...basic('user:pä:ss'), 'X-Token': 't' },
    { ...basic('user:pä:ss'), 'X-Token': 'x' },
    { ...basic('user:pä'), 'X-Token': 't' },
    basic('user:pä:ss'),
    { 'X-Token': 't' },
  ].map(async (headers) => (await relay.get('/hook/default', headers)).status);
  expect(await Promise.all(responses)).toEqual([200, 401, 401, 401, 401]);
});

it('fetches little for a burst, and misses no change that comes during a fetch', async () => {
  const upstream = await startUpstream(documentResponder(flagFile({ a: 1 })));
  const relay = await serveDocument({}, remote(upstream.url), {
    http: { log: { level: 'info' } },
  });
  await relay.ready();
  let answer: (() => void) | undefined;
  const stale = documentResponder(flagFile({ a: 2 }));
  upstream.respondWith((...all) => (answer = () => stale(...all)));
  const hook = async () => (await relay.post('/hook/default', '')).status;
  const first = hook();
  await expect.poll(() => answer).toBeDefined();

  upstream.serve(flagFile({ a: 3 }));
  const burst = Array.from({ length: 50 }, hook);
  await expect
    .poll(() => relay.log().match(/webhook received/g)?.length)
    .toBe(51);
  answer!();
  expect(new Set(await Promise.all([first, ...burst]))).toEqual(new Set([200]));
  expect(await relay.evaluate('a')).toMatchObject({ value: 3 });
  expect(upstream.requests).toHaveLength(3);

  upstream.respondWith((_, response) => response.writeHead(500).end());
  expect(await hook()).toBe(200);
  expect(await relay.status()).toMatchObject({ status: 'degraded' });
});

it('answers at once during a Retry-After, and fetches only when that is over', async () => {
  const sources = {
    http: (url: string) => ({ url }),
    goff: (url: string) => ({ url }),
    relay: (url: string) => ({ url }),
    configcat: (base_url: string) => ({ base_url, key: 'configcat-key' }),
    launchdarkly: (base_url: string) => ({ base_url, key: 'sdk-key' }),
    flagsmith: (base_url: string) => ({ base_url, key: 'ser.key' }),
  };
  let seconds = 2;
  const upstream = await startUpstream((_, response) =>
    response.writeHead(429, { 'retry-after': seconds }).end(),
  );
  const environments = Object.fromEntries(
    Object.entries(sources).map(([type, fields]) => [
      type,
      {
        source: { type, ...fields(`${upstream.url}/${type}`) },
        poll_interval: 3600,
      },
    ]),
  );
  const relay = await startRelay({ options: { environments } });
  const types = Object.keys(sources);
  const fetchTimes = (type: string) =>
    upstream.requests
      .filter(
        ({ url }) => url.startsWith(`/${type}`) && !url.endsWith('events'),
      )
      .map(({ at }) => at);
  const fewestFetches = () =>
    Math.min(...types.map((type) => fetchTimes(type).length));
  const hookAll = () =>
    Promise.all(
      types.map(async (type) => (await relay.post(`/hook/${type}`, '')).status),
    );

  await expect.poll(fewestFetches).toBeGreaterThan(0);
  seconds = 3600;
  expect(await hookAll()).toEqual(types.map(() => 200));
  await expect.poll(fewestFetches).toBe(2);
  expect(await hookAll()).toEqual(types.map(() => 200));
  for (const type of types) {
    const [first, second, ...later] = fetchTimes(type);
    // This is a least wait, which a busy machine cannot shorten.
    expect(second - first, type).toBeGreaterThan(1990);
    expect(later, type).toEqual([]);
  }
});
