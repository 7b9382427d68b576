import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Relay } from '../support/process.ts';
import { flagFile, launchRelay, serveDocument } from '../support/relay.ts';
import { openSocket } from '../support/socket.ts';
import { openStream } from '../support/stream.ts';

const bulk = '/ofrep/v1/evaluate/flags';
const when = (attribute: string, value: unknown) => ({
  rules: [
    { name: 'private', when: { attribute, op: 'eq', value }, serve: 'on' },
  ],
  default: 'off',
});
const oddKeys = ['__proto__', 'a/b c?d#e%', 'ünï/', '"\n'];
const document = flagFile({
  premium: when('plan', 'pro'),
  thirty: when('age', 30),
  disabled: { enabled: false, default: 'on' },
  split: { default: { split: { on: 50, off: 50 } } },
  ...Object.fromEntries(oddKeys.map((key) => [key, key])),
});
const etagOf = (response: Response) => ({
  'If-None-Match': response.headers.get('etag')!,
});

let relay: Relay;
beforeAll(async () => {
  const source = { type: 'file', path: 'flags.json' };
  relay = await launchRelay({
    files: { 'flags.json': document },
    options: { environments: { main: { source } } },
  });
});
afterAll(() => relay?.dispose());

describe('evaluation', () => {
  it('gives the result, without the rule behind it', async () => {
    expect(await relay.evaluate('premium', { plan: 'pro' })).toEqual({
      key: 'premium',
      value: true,
      variant: 'on',
      reason: 'TARGETING_MATCH',
    });
  });

  it('answers in bulk as it does flag by flag, whatever the keys', async () => {
    const { flags } = await (await relay.post(bulk, {})).json();
    const keys = Object.keys(document.flags);
    expect(flags).toEqual(
      await Promise.all(keys.map((k) => relay.evaluate(k))),
    );
    for (const key of oddKeys) {
      expect(flags).toContainEqual(
        expect.objectContaining({ key, value: key }),
      );
    }
  });

  it.each([
    ['30', true],
    ['30.0', true],
    ['30.5', false],
  ])('matches %s to a rule on 30: %s', async (age, value) => {
    const body = `{"context":{"age":${age}}}`;
    const response = await relay.post(`${bulk}/thirty`, body);
    expect((await response.json()).value).toBe(value);
    const bare = await relay.get(`/v1/values/thirty?age=${age}`);
    expect(await bare.json()).toBe(value);
  });
});

describe('the bulk ETag', () => {
  const ask = (context: object, headers = {}) =>
    relay.post(bulk, { context: { targetingKey: 'u1', ...context } }, headers);

  it('gives 200 when another plan changes a value, and else 304', async () => {
    const held = etagOf(await ask({ plan: 'free' }));
    expect((await ask({ plan: 'free' }, held)).status).toBe(304);
    expect((await ask({ plan: 'trial' }, held)).status).toBe(304);
    expect((await ask({ plan: 'pro' }, held)).status).toBe(200);
  });

  it('still matches once a proxy has weakened it', async () => {
    const etag = (await ask({})).headers.get('etag');
    const response = await ask({}, { 'If-None-Match': `"other", W/${etag}` });
    expect(response.status).toBe(304);
    expect(response.headers.get('etag')).toBe(etag);
  });
});

describe('the event stream', () => {
  it('tells of a schedule that passes, and bulk then answers 200', async () => {
    const served = await serveDocument(flagFile({}));
    const stream = await openStream(`${served.url}/ofrep/v1/events`);
    let before: Response;
    let body;
    // A busy machine may let the moment pass too soon, so allow it more time.
    for (let lead = 700; ; lead *= 2) {
      const from = new Date(Date.now() + lead).toISOString();
      const schedule = [{ serve: 'off' }, { from, serve: 'on' }];
      served.edit(flagFile({ launch: { default: { schedule } }, lead }));
      await expect
        .poll(() => served.evaluate('lead'))
        .toMatchObject({ value: lead });
      before = await served.post(bulk, {});
      body = await before.json();
      if (body.flags[0].value === false) break;
    }

    const [, revision] =
      body.eventStreams[0].endpoint.requestUri.split('since=');
    await expect.poll(() => stream.messages().at(-2)?.etag).toBe(revision);
    const after = await served.post(bulk, {}, etagOf(before));
    expect(after.status).toBe(200);
    expect((await after.json()).flags[0].value).toBe(true);
  });

  it('tells a client of an edit that it missed before or between connections', async () => {
    const served = await serveDocument(flagFile({ a: 1 }));
    const { eventStreams } = await (await served.post(bulk, {})).json();
    const url = served.url + eventStreams[0].endpoint.requestUri;
    served.edit(flagFile({ a: 2 }));
    await expect.poll(() => served.evaluate('a')).toMatchObject({ value: 2 });

    const late = await openStream(url);
    await expect.poll(late.messages).toHaveLength(1);
    const [{ type, etag }] = late.messages();
    expect(type).toBe('refetchEvaluation');

    const current = await openStream(url, { 'Last-Event-ID': etag });
    await expect.poll(() => current.text).toBe(`id: ${etag}\n\n`);
    const behind = await openStream(url, { 'Last-Event-ID': 'earlier' });
    await expect.poll(behind.messages).toEqual([{ type, etag }]);
  });

  it('sends heartbeats unbuffered and uncompressed, past body_timeout', async () => {
    const http = { sse: { heart_beat_interval: 0.1 } };
    const limits = { body_timeout: 1 };
    const served = await serveDocument(flagFile({}), {}, { http, limits });
    const stream = await openStream(`${served.url}/ofrep/v1/events`, {
      'Accept-Encoding': 'gzip',
    });
    expect(stream.response.headers).toMatchObject({
      'content-type': 'text/event-stream',
      'x-accel-buffering': 'no',
    });
    await expect.poll(() => stream.text).toContain(':\n\n'.repeat(15));
  });
});

describe('/v1/values', () => {
  it('gives bare values, and leaves out flags that have none', async () => {
    const response = await relay.get('/v1/values?plan=free&plan=pro');
    expect(Object.entries(await response.json())).toEqual([
      ['premium', true],
      ['thirty', false],
      ...oddKeys.map((key) => [key, key]),
    ]);
  });

  it('answers 304 while the values hold, and keeps out of shared caches', async () => {
    const first = await relay.get('/v1/values');
    const again = await relay.get('/v1/values', etagOf(first));
    expect(again.status).toBe(304);
    expect(first.headers.get('cache-control')).toBe('private, no-cache');
    const other = await relay.get('/v1/values?plan=pro', etagOf(first));
    expect(other.status).toBe(200);
  });

  it.each([
    ['premium?plan=pro', 200, true],
    ['disabled', 200, null],
    ['split', 400, { errorCode: 'TARGETING_KEY_MISSING' }],
    ['missing', 404, { errorCode: 'FLAG_NOT_FOUND' }],
  ])('answers /%s with %i and %j', async (path, status, body) => {
    const response = await relay.get(`/v1/values/${path}`);
    expect([response.status, await response.json()]).toMatchObject([
      status,
      body,
    ]);
  });
});

it('hands out the document, with an ETag that all nodes share until an edit', async () => {
  const path = '/v1/flag/configuration';
  const first = await relay.get(path);
  expect(await first.json()).toEqual({
    format: 'flagrelay',
    document,
    defaultContext: {},
  });

  const second = await serveDocument(document);
  expect((await second.get(path, etagOf(first))).status).toBe(304);
  second.edit('\ufeff// A comment\n{"flagrelay": 1, "flags": {"a": 1,},}');
  await expect
    .poll(async () => (await second.get(path, etagOf(first))).json())
    .toMatchObject({ document: { flags: { a: 1 } } });
});

it('keeps each bulk answer whole while it waits for a slow reader', async () => {
  const long = (letter: string) => letter.repeat(300_000);
  const variants = { on: long('a'), off: long('b') };
  const { ports, post } = await serveDocument(
    flagFile({ text: { variants, ...when('plan', 'pro') } }),
  );
  const slow = await openSocket(ports.http);
  slow.socket.pause();
  const body = JSON.stringify({ context: { plan: 'pro' } });
  // More than the system's buffers hold.
  const count = 60;
  for (let sent = 0; sent < count; sent++) {
    slow.startPost(bulk, `Content-Length: ${body.length}`);
    slow.socket.write(body);
  }
  for (let sent = 0; sent < 20; sent++) {
    const { flags } = await (await post(bulk, { context: {} })).json();
    expect(flags[0].value === variants.off).toBe(true);
  }
  slow.socket.resume();
  await expect
    .poll(() => slow.text.split('"eventStreams"').length)
    .toBe(count + 1);
  expect(slow.text.includes('bbbbbbbb')).toBe(false);
});
