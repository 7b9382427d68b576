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
import {
  command,
  launch,
  launchRelay,
  type Relay,
} from '../support/process.ts';
import {
  flagFile,
  serveDocument,
  startRelay,
  startUpstream,
  temporaryFolder,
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
  async function start(
    args: string[],
    cwd: string,
    env: Record<string, string>,
  ) {
    const running = launch([process.execPath, command, ...args], {
      cwd,
      env: { FLAGRELAY_HOST: '127.0.0.1', ...env },
    });
    onTestFinished(async () => void (await running.stop()));
    const ports = JSON.parse(
      (await running.waitFor(/^.*"msg":"listening".*$/m))[0],
    );
    const url = `http://127.0.0.1:${ports.http}`;
    const values = async (id: string, user = {}) => {
      const body = JSON.stringify({ user });
      return (
        await fetch(`${url}/api/${id}/eval-all`, { method: 'POST', body })
      ).json();
    };
    return { ports, url, values, log: () => running.output.stderr };
  }

  it('come from its file, which a variable overrides', async () => {
    const folder = temporaryFolder({
      ...files,
      'options.yml': `
log: { level: "error" }
default_user_attributes: { Country: "NO", age: 1 }
sdks:
  my_sdk:
    key: "${sdkKey}"
    poll_interval: 0
    data_governance: "eu"
    webhook_signing_key: ""
    default_user_attributes: { age: 30 }
    offline:
      enabled: true
      log: { level: "info" }
      local: { file_path: "./config.json", polling: true, poll_interval: 1 }
http:
  port: 0
  status: { enabled: true }
  sse: { heart_beat_interval: 0, log: { level: "debug" } }
  api: { enabled: false }
grpc:
  port: 0
  keep_alive: { max_connection_idle: 0, time: 30, timeout: 0 }
diag:
  port: 0
  metrics: { otlp: { enabled: true, protocol: "http", endpoint: "127.0.0.1:1" } }
  traces: { enabled: true }
profile: { key: "profile-key", secret: "profile-secret" }
`,
    });
    const relay = await start(['-c', 'options.yml'], folder.path, {
      CONFIGCAT_HTTP_API_ENABLED: 'true',
    });
    const yes = { value: 'yes' };
    expect(await relay.values('my_sdk')).toMatchObject({
      byCountry: yes,
      byNumber: yes,
    });
    expect(await relay.values('my_sdk', { Country: 'SE' })).toMatchObject({
      byCountry: { value: 'no' },
    });
    expect(await (await fetch(`${relay.url}/status`)).json()).toMatchObject({
      sdks: { my_sdk: { mode: 'offline', source: { type: 'file' } } },
    });
    const stream = await openStream(
      `${relay.url}/sse/my_sdk/eval/${sseData({ key: 'on' })}`,
    );
    folder.write('config.json', turnedOff);
    await expect
      .poll(stream.messages)
      .toMatchObject([{ value: true }, { value: false }]);

    for (const name of ['profile', 'diag.metrics.otlp', 'diag.traces']) {
      expect(relay.log()).toMatch(new RegExp(`${name}\\S* is not supported`));
    }
    await connectGrpc(relay).call('health/Check');
    await expect.poll(relay.log).toMatch(/"component":"sse".*stream opened/);
    expect(relay.log()).toMatch(/"environment":"my_sdk".*flags loaded/);
    expect(relay.log()).not.toMatch(/"msg":"request"|profile-secret/);
  });

  it('come from its variables alone', async () => {
    const folder = temporaryFolder({ ...files, 'empty.yml': '{}' });
    const document = documentResponder(turnedOff);
    const proxy = await startUpstream(document);
    const cdn = await startUpstream(document);
    const relay = await start(['-c', 'empty.yml'], folder.path, {
      CONFIGCAT_SDKS: JSON.stringify({ 'my-sdk': sdkKey, local: 'other' }),
      CONFIGCAT_MY_SDK_BASE_URL: cdn.url,
      CONFIGCAT_MY_SDK_WEBHOOK_SIGNING_KEY: 'secret',
      CONFIGCAT_MY_SDK_DEFAULT_USER_ATTRIBUTES: '{"age":30}',
      CONFIGCAT_LOCAL_OFFLINE_ENABLED: 'true',
      CONFIGCAT_LOCAL_OFFLINE_LOCAL_FILE_PATH: './config.json',
      CONFIGCAT_HTTP_PROXY_URL: proxy.url,
      CONFIGCAT_HTTP_PORT: '0',
      CONFIGCAT_HTTP_LOG_LEVEL: 'debug',
      CONFIGCAT_HTTP_SSE_HEARTBEAT_INTERVAL: '1',
      CONFIGCAT_HTTP_SSE_HEADERS: '{"X-Extra":"e"}',
      CONFIGCAT_HTTP_SSE_CORS_ALLOWED_ORIGINS: '["https://a.example"]',
      CONFIGCAT_GRPC_PORT: '0',
      CONFIGCAT_GRPC_HEALTH_CHECK_ENABLED: 'false',
      CONFIGCAT_GRPC_KEEP_ALIVE_TIME: '60',
      CONFIGCAT_DIAG_ENABLED: 'false',
    });
    await fetch(`${relay.url}/api/my-sdk/refresh`, { method: 'POST' });
    expect(await relay.values('my-sdk')).toMatchObject({
      on: { value: false },
      byNumber: { value: 'yes' },
    });
    expect(await relay.values('local')).toMatchObject({
      on: { value: true },
      byNumber: { value: 'no' },
    });
    expect([proxy.requests[0].url, cdn.requests]).toEqual([
      cdn.url + cdnPath(sdkKey),
      [],
    ]);
    expect((await fetch(`${relay.url}/hook/my-sdk`)).status).toBe(400);
    const stream = await openStream(`${relay.url}/sse/local/eval-all`);
    expect(stream.response.headers).toMatchObject({
      'x-extra': 'e',
      'access-control-allow-origin': 'https://a.example',
    });
    expect(stream.response.headers['x-flagrelay-heartbeat']).toBe('1');
    await expect.poll(() => stream.text).toMatch(/\n\n:\n\n$/);
    expect(await connectGrpc(relay).call('health/Check')).toMatchObject({
      code: 'UNIMPLEMENTED',
    });
    expect(relay.ports.diag).toBeUndefined();
    await expect
      .poll(relay.log)
      .toMatch(/"component":"http".*"status":400.*"msg":"request"/);
    expect(relay.log()).not.toMatch(/sets no option|flags loaded/);
  });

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
