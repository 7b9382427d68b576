import { brotliCompressSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { flagFile, startRelay, startUpstream } from '../support/relay.ts';
import { startSilentServer } from '../support/socket.ts';
import { observeSource } from '../support/source.ts';
import { openStream } from '../support/stream.ts';
import { documentResponder, type Responder } from '../support/upstream.ts';

const version = (number: number) => flagFile({ version: number });
const textOf = (number: number) => JSON.stringify(version(number));
const answer =
  (status: number, headers = {}, body: string | Buffer = ''): Responder =>
  (_, response) =>
    response.writeHead(status, headers).end(body);

async function follow(source: object, environment = {}, options = {}) {
  const main = {
    source: { type: 'http', ...source },
    poll_interval: 0.03,
    ...environment,
  };
  const relay = await startRelay({
    options: { ...options, environments: { main } },
  });
  return observeSource(relay);
}

describe('an http source', () => {
  it('sends its headers and its ETag, and takes a 304 as no change', async () => {
    const upstream = await startUpstream(documentResponder(version(1)));
    const url = `${upstream.url}/flags?branch=main`;
    const relay = await follow({ url, headers: { 'X-Token': 'abc' } });
    await expect.poll(() => upstream.requests.length).toBeGreaterThan(2);

    const [first, second] = upstream.requests;
    const { etag } = (await relay.status()).sdks.main.snapshot;
    expect(first.url).toBe('/flags?branch=main');
    expect(first.headers['if-none-match']).toBeUndefined();
    expect(second.headers).toMatchObject({
      'x-token': 'abc',
      'if-none-match': etag,
    });
    expect((await relay.health()).records.at(-1)).toMatch(/not modified/);
    expect(await relay.values()).toEqual({ version: 1 });
  });

  it('follows edits whatever the ETag and the encoding', async () => {
    const upstream = await startUpstream(documentResponder(version(0)));
    const relay = await follow({ url: upstream.url });
    const forms: [object, (text: string) => string | Buffer][] = [
      [{}, String],
      [{ etag: 'W/"never changes"' }, String],
      [{ etag: '' }, String],
      [{ etag: Buffer.from('"№ 1"').toString('latin1') }, String],
      [{ 'content-encoding': 'gzip' }, gzipSync],
      [{ 'content-encoding': 'GZIP' }, gzipSync],
      [{ 'content-encoding': 'br' }, brotliCompressSync],
      [{ 'content-encoding': 'utf-8' }, String],
      [{}, (text) => `# YAML\n${text}`],
    ];
    let number = 0;
    for (const [headers, encode] of forms.flatMap((form) => [form, form])) {
      upstream.respondWith(answer(200, headers, encode(textOf(++number))));
      await relay.reaches({ version: number });
    }
    expect(upstream.requests[0].headers['accept-encoding']).toBe('gzip');
  });

  it("reads a vendor's large YAML as the vendor does, and keeps it when the file is emptied", async () => {
    const flag =
      'mode:\n  variations: { a: 010 }\n  defaultRule: { variation: a }';
    const text = `${flag}\n---\nignored: 1\n# ${'x'.repeat(70_000)}\n`;
    const upstream = await startUpstream(answer(200, {}, text));
    const relay = await follow({ url: upstream.url, format: 'goff' });
    await relay.reaches({ mode: 8 });

    upstream.respondWith(answer(200, {}, '# None.\n'));
    await relay.complains(/is empty and may be half written/);
    expect(await relay.values()).toEqual({ mode: 8 });

    upstream.respondWith(answer(200, {}, '{}'));
    await relay.reaches({});
  });

  it('serves the last good flags through every fault, then the new ones', async () => {
    const upstream = await startUpstream(documentResponder(version(0)));
    const limits = { document_bytes: 2000, upstream_timeout: 2 };
    const source = { url: upstream.url, format: 'flagrelay' };
    const relay = await follow(source, {}, { limits });
    const large = textOf(99).padEnd(2001);
    const gzip = { 'content-encoding': 'gzip' };
    const faults: [Responder, RegExp][] = [
      [answer(404), /answered 404; check source\.url/],
      [answer(500, {}, textOf(99)), /answered 500/],
      [answer(503, gzip, 'not gzip'), /answered 503/],
      [answer(502, {}, large), /answered 502/],
      [answer(204), /answered 204/],
      [answer(200), /is empty/],
      [answer(200, {}, '<!doctype html><h1>Sign in</h1>'), /HTML/],
      [answer(200, {}, '{"message":"rate limited"}'), /flagrelay|flags/],
      [answer(200, {}, textOf(99).slice(0, -1)), /ends too early/],
      [answer(200, {}, large), /limits\.document_bytes/],
      [answer(200, gzip, gzipSync(large)), /limits\.document_bytes/],
      [answer(200, gzip, 'not gzip'), /not valid gzip/],
      [answer(302, { location: '/' }), /redirects more than 5 times/],
      [answer(302, { location: 'about:blank' }), /redirects to no HTTP/],
      [(request) => request.socket.destroy(), /failed/],
      [(_, response) => response.write('{'), /limits\.upstream_timeout/],
    ];
    for (const [number, [fault, cause]] of faults.entries()) {
      await relay.reaches({ version: number });
      upstream.respondWith(fault);
      await relay.complains(cause);
      expect(await relay.values()).toEqual({ version: number });
      upstream.serve(version(number + 1));
    }

    await relay.reaches({ version: faults.length });
    await upstream.close();
    await relay.complains(/ECONNREFUSED/);
    expect(await relay.values()).toEqual({ version: faults.length });
    expect((await relay.status()).status).toBe('degraded');
    expect(relay.log()).toMatch(/keep serving.*ECONNREFUSED/);
    upstream.serve(version(-1));
    await upstream.reopen();
    await relay.reaches({ version: -1 });
    expect((await relay.status()).status).toBe('healthy');
  });

  it.each([
    ['its length', 'Content-Length: 99\r\n\r\n', /failed/],
    ['chunks', 'Transfer-Encoding: chunked\r\n\r\n63\r\n', /failed/],
    [
      'chunks, on a closing connection',
      'Connection: close\r\nTransfer-Encoding: chunked\r\n\r\n63\r\n',
      /failed/,
    ],
    ['nothing', '\r\n', /may be cut short/],
  ])(
    'serves no YAML that was cut short, when %s tells its end',
    async (_, framing, cause) => {
      const yaml = (value: number) => `flagrelay: 1\nflags:\n  limit: ${value}`;
      const raw =
        (rest: string): Responder =>
        ({ socket }) =>
          socket.end(`HTTP/1.1 200 OK\r\n${rest}`);
      const upstream = await startUpstream(raw(`\r\n${yaml(1)}`));
      const relay = await follow(
        { url: upstream.url },
        { poll_interval: 3600 },
      );
      await relay.reaches({ limit: 1 });

      upstream.respondWith((...call) => {
        upstream.respondWith(raw(`\r\n${yaml(5000)}`));
        raw(framing + yaml(50))(...call);
      });
      await relay.post('/hook/main', '');
      expect(await relay.values()).not.toEqual({ limit: 50 });
      expect((await relay.health()).records.join()).toMatch(cause);
      await relay.reaches({ limit: 5000 });
    },
  );

  it('stops serving a removed flag or rule everywhere', async () => {
    const rules = [{ when: { all: [] }, serve: 'on' }];
    const before = flagFile({ gone: 1, kept: { rules, default: 'off' } });
    const after = flagFile({ kept: { default: 'off' } });
    const upstream = await startUpstream(documentResponder(before));
    const relay = await follow({ url: upstream.url });
    const served = async () => {
      const responses = await Promise.all([
        relay.post('/ofrep/v1/evaluate/flags', {}),
        relay.get('/v1/flag/configuration'),
        relay.post('/api/main/eval-all', {}),
      ]);
      return Promise.all(responses.map((response) => response.text()));
    };
    await relay.reaches({ gone: 1, kept: true });
    for (const text of await served()) expect(text).toContain('"gone"');
    const stream = await openStream(`${relay.url}/ofrep/v1/events`);

    upstream.serve(after);
    await expect.poll(stream.messages).toHaveLength(1);
    expect(await relay.values()).toEqual({ kept: false });
    expect((await relay.evaluate('gone')).errorCode).toBe('FLAG_NOT_FOUND');
    expect((await relay.evaluate('kept')).value).toBe(false);
    for (const text of await served()) {
      expect(text).toContain('"kept"');
      expect(text).not.toMatch(/"gone"|"rules"|:true/);
    }
  });

  it('answers a valid key with 503 and Retry-After until its first load ends', async () => {
    let release = () => {};
    const released = new Promise<void>((resolve) => (release = resolve));
    const upstream = await startUpstream(async (...call) => {
      await released;
      documentResponder(version(1))(...call);
    });
    const keys = { server: ['valid'] };
    const relay = await follow({ url: upstream.url }, { keys });
    const key = { 'X-API-Key': 'valid' };
    for (const response of await Promise.all([
      relay.post('/ofrep/v1/evaluate/flags/version', {}, key),
      relay.post('/ofrep/v1/evaluate/flags', {}, key),
      relay.get('/ofrep/v1/events', key),
      relay.get('/v1/values', key),
      relay.get('/v1/values/version', key),
      relay.get('/v1/flag/configuration', key),
    ])) {
      expect(response.status, response.url).toBe(503);
      expect(response.headers.get('retry-after')).toBe('1');
    }
    expect((await relay.get('/v1/values')).status).toBe(401);
    expect((await fetch(`${relay.diagUrl}/healthz`)).status).toBe(200);
    const readiness = await fetch(`${relay.diagUrl}/readyz`);
    expect(readiness.status).toBe(503);
    expect((await readiness.json()).waitingFor).toEqual(['main']);

    release();
    await relay.ready();
    expect((await relay.evaluate('version', {}, key)).value).toBe(1);
  });

  // These two check the least wait only, which a busy machine cannot shorten.
  it('waits longer after each failure, and logs their cause once', async () => {
    const upstream = await startUpstream(answer(500));
    const relay = await follow({ url: upstream.url }, { poll_interval: 0.1 });
    await expect.poll(() => upstream.requests.length).toBeGreaterThan(4);
    const [fourth, fifth] = upstream.requests.slice(3);
    expect(fifth.at - fourth.at).toBeGreaterThan(390);
    expect(relay.log().match(/answered 500/g)).toHaveLength(1);
    expect((await relay.health()).status).toBe('down');
  });

  it('waits as long as Retry-After asks', async () => {
    const upstream = await startUpstream(answer(429, { 'retry-after': '1' }));
    await follow({ url: upstream.url });
    await expect.poll(() => upstream.requests.length).toBeGreaterThan(1);
    const [first, second] = upstream.requests;
    expect(second.at - first.at).toBeGreaterThan(990);
  });

  it('gives up on a TLS handshake at its own time limit', async () => {
    const { port } = await startSilentServer();
    const limits = { upstream_timeout: 0.2 };
    const url = `https://127.0.0.1:${port}`;
    const relay = await follow({ url }, {}, { limits });
    // The HTTP client's own limit of ten seconds would allow two attempts.
    await expect
      .poll(async () => (await relay.health()).records.length)
      .toBeGreaterThan(3);
    expect((await relay.health()).records).toContainEqual(
      expect.stringContaining('no answer within 0.2 s'),
    );
  });

  it('follows redirects, and shows its credentials to their own origin only', async () => {
    const other = await startUpstream(documentResponder(version(1)));
    const own = await startUpstream((request, response) => {
      const location = { '/a': '/b', '/b': `${own.url}/c` }[request.url!];
      response.writeHead(307, { location: location ?? other.url }).end();
    });
    const url = `${own.url.replace('//', '//me:100%@')}/a`;
    const relay = await follow({ url, headers: { 'X-Token': 'abc' } });
    await relay.reaches({ version: 1 });

    const sent = own.requests
      .slice(0, 3)
      .map(({ headers }) => [headers.authorization, headers['x-token']]);
    expect(sent).toEqual(Array(3).fill([`Basic ${btoa('me:100%')}`, 'abc']));
    expect(other.requests[0].headers).not.toHaveProperty('authorization');
    expect(other.requests[0].headers).not.toHaveProperty('x-token');
  });

  it('goes through http_proxy', async () => {
    const origin = await startUpstream(documentResponder(version(1)));
    const proxy = await startUpstream(documentResponder(version(2)));
    const http_proxy = { url: proxy.url.replace('//', '//me:pass@') };
    const relay = await follow({ url: `${origin.url}/f` }, {}, { http_proxy });
    await relay.reaches({ version: 2 });
    expect(proxy.requests[0]).toMatchObject({
      url: `${origin.url}/f`,
      headers: { 'proxy-authorization': `Basic ${btoa('me:pass')}` },
    });
  });
});
