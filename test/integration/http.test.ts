import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Relay } from '../support/process.ts';
import { flagFile, launchRelay, serveDocument } from '../support/relay.ts';
import { openSocket } from '../support/socket.ts';

const bulk = '/ofrep/v1/evaluate/flags';
const single = `${bulk}/small`;
const flags = { small: 1, medium: 'é'.repeat(2000), large: 'é'.repeat(50_000) };
const key = { 'X-API-Key': 'key' };

let relay: Relay;
beforeAll(async () => {
  const source = { type: 'file', path: 'flags.json' };
  relay = await launchRelay({
    files: { 'flags.json': flagFile(flags) },
    options: { environments: { main: { source, keys: { server: ['key'] } } } },
  });
});
afterAll(() => relay?.dispose());

const send = (body: string | Buffer, headers = {}) =>
  fetch(relay.url + single, {
    method: 'POST',
    body,
    headers: { ...key, ...headers },
  });

describe('a request', () => {
  it.each(['', '{}', '{"context":null}', '\ufeff{"context":{},"more":1}'])(
    'may have the body %j',
    async (body) => expect((await send(body)).status).toBe(200),
  );

  it.each([
    ['{"context":', /not JSON/],
    ['a=b', /not JSON/],
    [Buffer.from('{"context":{"a":"é"}}', 'latin1'), /not UTF-8/],
    ['null', /must be \{"context"/],
    ['[]', /must be \{"context"/],
    ['{"context":[]}', /must be \{"context"/],
    ['{"targetingKey":"u1"}', /must be \{"context"/],
    ['{"context":{"targetingKey":7}}', /targetingKey must be a string/],
  ])('is told what is wrong with the body %s', async (body, cause) => {
    const response = await send(body);
    expect(response.status).toBe(400);
    expect(await response.json()).toEqual({
      key: 'small',
      errorCode: 'INVALID_CONTEXT',
      errorDetails: expect.stringMatching(cause),
    });
  });

  it.each([
    ['gzip', gzipSync],
    ['deflate', deflateSync],
    ['br', brotliCompressSync],
  ])('may be compressed with %s', async (encoding, compress) => {
    const headers = { 'Content-Encoding': encoding };
    expect((await send(compress('{}'), headers)).status).toBe(200);
    const response = await send('{"context":{}}', headers);
    expect(response.status).toBe(400);
    expect(await response.text()).toContain(`not valid ${encoding}`);
  });

  it('gets 415 for an unknown encoding, 405 for a wrong method, 404 for no route', async () => {
    expect((await send('{}', { 'Content-Encoding': 'zip' })).status).toBe(415);
    const wrong = await relay.get(single, key);
    expect(wrong.status).toBe(405);
    expect(wrong.headers.get('allow')).toBe('POST,OPTIONS');
    const lost = await relay.get('/', key);
    expect(lost.status).toBe(404);
    expect(await lost.text()).toContain(bulk);
  });

  it('that is not HTTP gets 400, and its connection is closed', async () => {
    const connection = await openSocket(relay.ports.http);
    connection.socket.write('hello\r\n\r\n');
    await expect.poll(() => connection.closed).toBe(true);
    expect(connection.text).toMatch(/^HTTP\/1.1 400 .*not valid HTTP/s);
  });

  it("that offers HTTP/2, as Java's client does, is answered as it is", async () => {
    const connection = await openSocket(relay.ports.http);
    connection.startPost(
      single,
      'X-API-Key: key',
      'Connection: Upgrade, HTTP2-Settings',
      'Upgrade: h2c',
      'HTTP2-Settings: AAIAAAAA',
      'Content-Length: 2',
    );
    connection.socket.write('{}');
    await expect.poll(connection.statuses).toEqual([200]);
  });

  it('with HEAD gets headers only, from a stream too', async () => {
    for (const path of ['/v1/values', '/ofrep/v1/events']) {
      const options = { method: 'HEAD', headers: key };
      const response = await fetch(relay.url + path, options);
      expect([response.status, await response.text()]).toEqual([200, '']);
    }
  });
});

it.each([
  ['small', 'gzip', null],
  ['medium', 'br, GZIP;q=0.5', 'gzip'],
  ['large', 'gzip', 'gzip'],
  ['large', 'gzip;q=0, identity', null],
  ['large', 'identity', null],
] as const)(
  'encodes a %s response, given "%s", as %s',
  async (flag, accepted, encoding) => {
    const headers = { ...key, 'Accept-Encoding': accepted };
    const response = await relay.get(`/v1/values/${flag}`, headers);
    expect(response.headers.get('content-encoding')).toBe(encoding);
    expect(response.headers.get('vary')).toBe(
      flag === 'small' ? 'Origin' : 'Origin, Accept-Encoding',
    );
    expect(await response.json()).toBe(flags[flag]);
  },
);

describe('CORS', () => {
  const origin = 'https://app.example.com';
  const allowedOrigin = ({ headers }: Response) =>
    headers.get('access-control-allow-origin');

  it.each([
    ['POST', bulk],
    ['POST', `/env/main${single}`],
    ['GET', '/ofrep/v1/events'],
    ['GET', '/v1/flag/configuration'],
    ['GET', '/v1/values'],
  ])('allows a preflight for %s %s without a key', async (method, path) => {
    const names = ['authorization', 'content-type', 'if-none-match', 'x-own'];
    const response = await fetch(relay.url + path, {
      method: 'OPTIONS',
      headers: {
        origin,
        'Access-Control-Request-Method': method,
        'Access-Control-Request-Headers': names.join(),
      },
    });
    const listed = (name: string) =>
      response.headers.get(`access-control-allow-${name}`)?.split(',');
    expect(response.status).toBe(204);
    expect(allowedOrigin(response)).toBe(origin);
    expect(listed('methods')).toContain(method);
    expect(listed('headers')).toEqual(expect.arrayContaining(names));
  });

  it.each([key, {}])('lets a page read the answer to %j', async (headers) => {
    const response = await relay.post(bulk, {}, { origin, ...headers });
    expect(allowedOrigin(response)).toBe(origin);
    expect(response.headers.get('access-control-expose-headers')).toMatch(
      /ETag.*Retry-After/,
    );
  });

  it('allows the listed origins only, and adds the configured headers', async () => {
    const allowed_origins_regex = {
      patterns: ['^https://\\w+\\.preview\\.test$'],
      if_no_match: origin,
    };
    const http = {
      ofrep: {
        cors: { allowed_origins: [origin], allowed_origins_regex },
        headers: { 'X-Region': 'eu' },
      },
      api: { cors: { enabled: false } },
    };
    const strict = await serveDocument(flagFile({}), {}, { http });
    for (const [from, told] of [
      [origin, origin],
      ['https://pr7.preview.test', 'https://pr7.preview.test'],
      ['https://pr7.preview.test.example.com', origin],
    ]) {
      const response = await strict.post(bulk, {}, { origin: from });
      expect(allowedOrigin(response)).toBe(told);
      expect(response.headers.get('x-region')).toBe('eu');
    }
    expect(allowedOrigin(await strict.get('/api/keys', { origin }))).toBeNull();
  });
});
