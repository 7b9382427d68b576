import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Relay } from '../support/process.ts';
import {
  flagFile,
  launchRelay,
  serveDocument,
  startRelay,
} from '../support/relay.ts';
import { openStream } from '../support/stream.ts';

const inRegion = (value: string) => ({
  rules: [{ when: { attribute: 'region', op: 'eq', value }, serve: 'on' }],
  default: 'off',
});
const document = (name: string) =>
  flagFile({
    name,
    eu: inRegion('eu'),
    hidden: { client: false, default: 'on' },
    'hidden-and-broken': { client: false, default: 'nonsense' },
    broken: { default: 'private-variant' },
  });
const from = (path: string) => ({ source: { type: 'file', path } });
const sdkKey = 'aaaaaaaaaaaaaaaaaaaaaa/bbbbbbbbbbbbbbbbbbbbbb';
const setup = {
  files: {
    'live.json': document('live'),
    'test.json': document('test'),
    'open.json': document('open'),
    'cat.json': { f: { name: { t: 1, v: { s: 'cat' } } } },
  },
  options: {
    default_user_attributes: { region: 'eu', tier: 1 },
    environments: {
      live: {
        ...from('live.json'),
        keys: { server: ['live-server', 'both'], client: ['live-client'] },
      },
      test: {
        ...from('test.json'),
        keys: { server: ['test-server', 'both'], client: ['test-client'] },
        public_rules: true,
        default_user_attributes: { region: 'us' },
      },
      'open ü': from('open.json'),
    },
    sdks: {
      cat: {
        key: sdkKey,
        offline: { enabled: true, local: { file_path: 'cat.json' } },
      },
    },
  },
};
const key = (apiKey: string) => ({ 'X-API-Key': apiKey });
const bulk = '/ofrep/v1/evaluate/flags';
const routes = [
  ['POST', `${bulk}/name`],
  ['POST', bulk],
  ['GET', '/ofrep/v1/events'],
  ['GET', '/v1/values'],
  ['GET', '/v1/values/name'],
  ['GET', '/v1/flag/configuration'],
];

let relay: Relay;
beforeAll(async () => void (relay = await launchRelay(setup)));
afterAll(() => relay?.dispose());

describe('naming an environment', () => {
  it.each([
    ['live', '', key('live-server')],
    ['test', '', { Authorization: 'bearer test-client' }],
    ['test', '/env/test', key('both')],
    ['live', '', { 'X-ConfigCat-SdkId': 'live', ...key('both') }],
    ['cat', '', { 'X-ConfigCat-SdkKey': sdkKey }],
    ['open', '/env/open%20%C3%BC', {}],
    // Each way wins over those after it.
    ['cat', '/env/cat', { 'X-ConfigCat-SdkId': 'live' }],
    ['cat', '', { 'X-ConfigCat-SdkId': 'cat', 'X-ConfigCat-SdkKey': 'other' }],
    ['cat', '', { 'X-ConfigCat-SdkKey': sdkKey, ...key('live-server') }],
  ])('finds "%s" by %j and %j', async (name, prefix, headers) => {
    const response = await relay.get(`${prefix}/v1/values/name`, headers);
    expect(await response.json()).toBe(name);
  });

  it("prefers the route's own id to the prefix", async () => {
    const response = await relay.get('/env/live/api/cat/keys');
    expect(await response.json()).toEqual({ keys: ['name'] });
  });

  it.each([{}, key('both')])('asks for a name, given %j', async (headers) => {
    const response = await relay.get('/v1/values', headers);
    expect(response.status).toBe(400);
    expect((await response.json()).errorDetails).toContain('/env/{id}');
  });

  it.each(['nowhere', '__proto__', '%zz'])(
    'does not pass the unknown environment "%s" off as a missing flag',
    async (id) => {
      expect((await relay.get(`/env/${id}/v1/values`)).status).toBe(404);
      const response = await relay.post(`/env/${id}${bulk}/name`, {});
      expect(response.status).toBe(400);
      expect((await response.json()).errorCode).toBe('GENERAL');
    },
  );
});

it.each(routes)('%s %s needs a key of its own', async (method, path) => {
  const statusWith = async (headers: Record<string, string>) => {
    const url = `${relay.url}/env/live${path}`;
    const response = await fetch(url, { method, headers });
    await response.body?.cancel();
    return response.status;
  };
  expect(await statusWith({})).toBe(401);
  expect(await statusWith(key(''))).toBe(401);
  expect(await statusWith(key('unknown'))).toBe(401);
  expect(await statusWith({ Authorization: 'Basic live-server' })).toBe(401);
  expect(await statusWith(key('test-server'))).toBe(403);
  expect(await statusWith(key('live-server'))).toBe(200);
});

describe('a client key', () => {
  const textWith = async (apiKey: string, method: string, path: string) => {
    const response = await (method === 'GET'
      ? relay.get(path, key(apiKey))
      : relay.post(path, {}, key(apiKey)));
    return response.text();
  };

  it.each([
    ['POST', bulk],
    ['GET', '/v1/values'],
    ['POST', '/api/live/eval-all'],
    ['GET', '/api/live/keys'],
  ])('sees no hidden flag and no rule in %s %s', async (method, path) => {
    expect(await textWith('live-server', method, path)).toContain('"hidden"');
    const text = await textWith('live-client', method, path);
    expect(text).toContain('"name"');
    expect(text).not.toMatch(/hidden|private-variant/);
  });

  it.each([
    ['POST', `${bulk}/`],
    ['GET', '/v1/values/'],
  ])('cannot tell hidden from missing in %s %s', async (method, path) => {
    const ask = (flag: string) => textWith('live-client', method, path + flag);
    const missing = await ask('missing');
    expect(missing).toContain('FLAG_NOT_FOUND');
    for (const flag of ['hidden', 'hidden-and-broken']) {
      expect(await ask(flag)).toBe(missing.replaceAll('missing', flag));
    }
    expect(await ask('broken')).toContain('PARSE_ERROR');
    expect(await ask('broken')).not.toContain('private-variant');
  });

  it('sees no hidden flag in a stream of results', async () => {
    const listen = async (apiKey: string) => {
      const url = `${relay.url}/sse/live/eval-all`;
      const stream = await openStream(url, key(apiKey));
      await expect.poll(() => stream.text).toMatch(/"name".*\n\n/);
      return stream.text;
    };
    expect(await listen('live-server')).toContain('"hidden"');
    expect(await listen('live-client')).not.toContain('hidden');
  });

  it('gets the document only with public_rules', async () => {
    const path = '/v1/flag/configuration';
    expect((await relay.get(path, key('live-client'))).status).toBe(403);
    expect(await (await relay.get(path, key('test-client'))).json()).toEqual({
      format: 'flagrelay',
      document: document('test'),
      defaultContext: { region: 'us', tier: 1 },
    });
  });
});

describe("a stream's token", () => {
  async function addressFor(apiKey: string) {
    const response = await relay.post(bulk, {}, key(apiKey));
    return (await response.json()).eventStreams[0].endpoint.requestUri;
  }

  it('holds no key, and opens the stream on another node', async () => {
    const address = await addressFor('live-client');
    expect(address).not.toContain('live-client');
    const second = await startRelay(setup);
    const stream = await openStream(second.url + address);
    expect(stream.status).toBe(200);
    await expect.poll(() => stream.text).toMatch(/^id: \w+\n\n$/);
    second.folder.write('live.json', document('edited'));
    await expect.poll(stream.messages).toHaveLength(1);
  });

  it('opens nothing else', async () => {
    const address = new URL(await addressFor('live-server'), relay.url);
    const token = address.searchParams.get('token')!;
    for (const [method, path] of routes) {
      const url = `${relay.url}/env/live${path}`;
      const asKey = await fetch(url, { method, headers: key(token) });
      expect(asKey.status).toBe(401);
      const elsewhere = path.endsWith('events')
        ? url.replace('/live/', '/test/')
        : url;
      const inQuery = await fetch(`${elsewhere}?token=${token}`, { method });
      expect(inQuery.status).toBe(401);
    }
  });

  it('stands in for auth_headers, which EventSource cannot send', async () => {
    const headers = { 'X-Gate': 'open' };
    const http = { ofrep: { auth_headers: headers } };
    const gated = await serveDocument(flagFile({}), {}, { http });
    for (const [method, path] of routes) {
      expect((await fetch(gated.url + path, { method })).status).toBe(401);
    }
    const { eventStreams } = await (await gated.post(bulk, {}, headers)).json();
    const stream = await openStream(
      gated.url + eventStreams[0].endpoint.requestUri,
    );
    expect(stream.status).toBe(200);
  });
});

it.each([
  ['the global ones', 'live-client', {}, true],
  ["the environment's over those", 'test-client', {}, false],
  ["the caller's over all", 'test-client', { region: 'eu' }, true],
])('uses, of the default attributes, %s', async (_, apiKey, context, eu) => {
  const headers = key(apiKey);
  expect((await relay.evaluate('eu', context, headers)).value).toBe(eu);
  const query = new URLSearchParams(context);
  const values = await relay.get(`/v1/values?${query}`, headers);
  expect(await values.json()).toMatchObject({ eu });
});

it('refuses an admin key as a key of the wrong kind', async () => {
  const keyed = (server: string) => ({
    ...from('live.json'),
    keys: { server: [server] },
  });
  const environments = { one: keyed('first'), two: keyed('second') };
  const guarded = await startRelay({
    files: setup.files,
    options: { environments, admin: { keys: ['admin'] } },
  });
  const statuses = () =>
    Promise.all(
      ['/v1/values', '/env/one/v1/values'].map(
        async (path) => (await guarded.get(path, key('admin'))).status,
      ),
    );
  expect(await statuses()).toEqual([403, 403]);
  await guarded.reload({ environments, admin: { keys: ['other'] } });
  expect(await statuses()).toEqual([401, 401]);
});
