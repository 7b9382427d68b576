import { getClient, LogLevel, PollingMode } from '@configcat/sdk';
import {
  afterAll,
  beforeAll,
  describe,
  expect,
  it,
  onTestFinished,
} from 'vitest';
import {
  configcatDocument,
  connectGrpc,
  sdkKey,
  sseData,
} from '../support/configcat.ts';
import { type Relay } from '../support/process.ts';
import {
  flagFile,
  launchRelay,
  serveDocument,
  startRelay,
  startUpstream,
} from '../support/relay.ts';
import { openStream } from '../support/stream.ts';
import { documentResponder } from '../support/upstream.ts';

const files = { 'config.json': configcatDocument() };
const offline = { enabled: true, local: { file_path: 'config.json' } };
const cdnPath = (name: string) => `/configuration-files/${name}/config_v6.json`;
const turnedOff = configcatDocument({ on: { t: 0, v: { b: false } } });

const answerOf = async (response: Response) => [
  response.status,
  (await response.text()).trim(),
];

it.each([sdkKey, 'configcat-proxy/cat'])(
  'is the base URL of @configcat/sdk, given %s',
  async (key) => {
    const cdn = await startUpstream(documentResponder(configcatDocument()));
    const source = { type: 'configcat', key: sdkKey, base_url: cdn.url };
    // The SDK sends no API key, so an environment with keys needs the SDK key.
    const keys = key === sdkKey ? { server: ['key'] } : undefined;
    const relay = await startRelay({
      options: { environments: { cat: { source, keys } } },
    });
    await relay.ready();
    const client = getClient(key, PollingMode.ManualPoll, {
      baseUrl: relay.url,
      logger: { level: LogLevel.Off, log: () => undefined },
    });
    onTestFinished(() => client.dispose());

    await client.forceRefreshAsync();
    expect(
      await client.getValueAsync('byCountry', '', {
        identifier: 'a',
        country: 'NO',
      }),
    ).toBe('yes');
    await client.forceRefreshAsync();
    expect(await relay.metrics()).toContain(
      'route="/configuration-files/{path...}",status="304"} 1',
    );
    cdn.serve(turnedOff);
    await relay.get('/hook/cat');
    await client.forceRefreshAsync();
    expect(await client.getValueAsync('on', true)).toBe(false);
  },
);

describe("ConfigCat Proxy's routes", () => {
  const token = { 'X-Token': 't' };
  let relay: Relay;
  beforeAll(async () => {
    const cors = {
      allowed_origins: ['https://a.example', 'https://b.example'],
      allowed_origins_regex: {
        patterns: ['^https://\\w+\\.example\\.org$'],
        if_no_match: 'https://example.org',
      },
    };
    const extra = (value: string) => ({ 'X-Extra': value });
    relay = await launchRelay({
      files: {
        ...files,
        'flags.json': flagFile({
          a: {
            rules: [
              {
                when: { attribute: 'org.paid', op: 'eq', value: true },
                serve: 'on',
              },
            ],
            default: 'off',
          },
        }),
      },
      options: {
        sdks: { cat: { key: sdkKey, offline } },
        environments: { own: { source: { type: 'file', path: 'flags.json' } } },
        http: {
          api: { auth_headers: token, headers: extra('api'), cors },
          sse: {
            headers: extra('sse'),
            cors: { allowed_origins: cors.allowed_origins },
          },
          cdn_proxy: { headers: extra('cdn'), cors: { enabled: false } },
        },
      },
    });
  });
  afterAll(() => relay?.dispose());

  const served = (value: string) => [
    200,
    `{"value":"${value}","variationId":"id-${value}"}`,
  ];
  const refused = (status: number, part: string) => [
    status,
    expect.stringContaining(part),
  ];

  it.each([
    ['cat/eval', { key: 'byCountry', user: { Country: 'NO' } }, served('yes')],
    ['cat/eval', { KEY: 'byCountry', User: { Country: 'NO' } }, served('yes')],
    ['cat/eval', { key: 'split' }, served('nobody')],
    [
      'cat/eval',
      { key: 'split', user: {} },
      [200, expect.stringMatching(/left|right/)],
    ],
    [
      'cat/eval',
      { key: 'byCustomEmail', user: { Email: 'a@example.com' } },
      served('no'),
    ],
    [
      'cat/eval',
      { key: 'byList', user: { roles: [1, 'admin'] } },
      served('yes'),
    ],
    [
      'cat/eval',
      { key: 'on', user: { a: true } },
      refused(400, "'a' has an invalid type"),
    ],
    [
      'own/eval',
      { key: 'a', user: { org: { paid: true } } },
      [200, '{"value":true,"variationId":"on"}'],
    ],
    ['cat/eval', { key: 'nope' }, refused(400, "key 'nope' not found")],
    ['cat/eval', { user: [] }, refused(400, '"user" an object')],
    ['cat/eval-all', '', refused(400, 'unexpected end of JSON input')],
    ['cat/eval-all', '{', refused(400, 'failed to parse JSON body')],
    ['nope/eval', {}, refused(404, 'could not identify a configured SDK')],
    ['eval', {}, refused(400, "'X-ConfigCat-SdkKey' header must be set")],
    ['cat/keys', {}, refused(405, 'Method Not Allowed')],
    ['cat/refresh', '', [200, '']],
  ])('answer POST /api/%s with %j', async (path, body, expected) => {
    expect(
      await answerOf(await relay.post(`/api/${path}`, body, token)),
    ).toEqual(expected);
  });

  it.each([
    [`/sse/cat/eval/${sseData({})}`, refused(400, "'key' must be set")],
    [`/sse/cat/eval/${sseData({ key: 'nope' })}`, refused(400, 'not found')],
    [`/sse/eval/k/${sseData({ key: 'on' })}`, refused(400, "'sdkKey'")],
    ['/sse/cat/eval/e+0', refused(400, 'failed to decode')],
    ['/sse/cat/eval/ew', refused(400, 'failed to deserialize')],
    ['/sse/nope/eval-all', refused(404, 'could not identify')],
    [cdnPath('nope'), refused(404, 'could not identify')],
    [cdnPath('configcat-proxy/own'), refused(404, 'in the flagrelay format')],
  ])('refuse GET %s', async (path, expected) => {
    expect(await answerOf(await relay.get(path))).toEqual(expected);
  });

  it('find an environment by its SDK key', async () => {
    const keys = await relay.get('/api/keys', {
      ...token,
      'X-ConfigCat-SdkKey': sdkKey,
    });
    expect(await keys.json()).toEqual({
      keys: Object.keys(configcatDocument().f),
    });
    const one = await openStream(
      `${relay.url}/sse/eval/k/${sseData({ key: 'off', sdkKey })}`,
    );
    const all = await openStream(
      `${relay.url}/sse/eval-all/k/${sseData({ sdkKey })}`,
    );
    const off = { value: false, variationId: 'id-off' };
    await expect.poll(one.messages).toEqual([off]);
    await expect.poll(all.messages).toMatchObject([{ off }]);
  });

  it('hand out the document unchanged, and take its ETag in the query too', async () => {
    const response = await relay.get(cdnPath(sdkKey));
    expect(await response.text()).toBe(JSON.stringify(configcatDocument()));
    const query = `?ccetag=${response.headers.get('etag')}`;
    expect((await relay.get(cdnPath(sdkKey) + query)).status).toBe(304);
  });

  it('need auth_headers, except in a preflight', async () => {
    for (const headers of [{}, { 'X-Token': 'x' }]) {
      expect(await answerOf(await relay.get('/api/cat/keys', headers))).toEqual(
        [401, 'Unauthorized'],
      );
    }
    const { status, headers } = await fetch(`${relay.url}/api/cat/eval`, {
      method: 'OPTIONS',
      headers: {
        Origin: 'https://a.example',
        'Access-Control-Request-Headers': 'x-token',
      },
    });
    expect(status).toBe(204);
    expect(headers.get('access-control-allow-headers')).toContain('x-token');
  });

  it.each([
    ['/api/cat/keys', 'https://b.example', 'https://b.example', 'api'],
    ['/api/cat/keys', 'https://a.example.org', 'https://a.example.org', 'api'],
    [
      '/api/cat/keys',
      'https://a.example.org.test',
      'https://example.org',
      'api',
    ],
    ['/sse/cat/eval-all', 'https://b.example', 'https://b.example', 'sse'],
    ['/sse/cat/eval-all', 'https://c.example', 'https://a.example', 'sse'],
    [cdnPath(sdkKey), 'https://a.example', undefined, 'cdn'],
  ])(
    'at %s tell the origin %s that %s is allowed, with their own headers',
    async (path, origin, allowed, extra) => {
      const { headers } = (
        await openStream(relay.url + path, { ...token, origin })
      ).response;
      expect([
        headers['access-control-allow-origin'],
        headers['x-extra'],
      ]).toEqual([allowed, extra]);
    },
  );
});

describe("ConfigCat Proxy's options", () => {
  it.each([
    [
      ['api', 'cdn_proxy'],
      [404, 200, 404, 200, 200],
    ],
    [
      ['sse', 'cdn_proxy', 'webhook'],
      [200, 404, 404, 404, 200],
    ],
    [
      ['webhook', 'ofrep'],
      [200, 200, 200, 404, 404],
    ],
  ])('turn off %j and nothing else', async (groups, statuses) => {
    const http = Object.fromEntries(
      groups.map((name) => [name, { enabled: false }]),
    );
    const relay = await serveDocument(
      configcatDocument(),
      {},
      { http, grpc: { enabled: false } },
    );
    const paths = [
      '/api/keys',
      '/sse/default/eval-all',
      cdnPath('configcat-proxy/default'),
      '/hook/default',
      '/v1/values',
    ];
    const responses = await Promise.all(
      paths.map((path) => openStream(relay.url + path)),
    );
    expect(responses.map(({ status }) => status)).toEqual(statuses);
    expect(relay.ports.grpc).toBeUndefined();
  });

  it('leave only gRPC when HTTP is off', async () => {
    const relay = await serveDocument(
      flagFile({ a: 1 }),
      {},
      { http: { enabled: false } },
    );
    expect(relay.ports.http).toBeUndefined();
    expect(await connectGrpc(relay).call('configcat/GetKeys')).toEqual({
      keys: ['a'],
    });
  });
});
