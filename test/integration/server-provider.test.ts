import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { all, any, FlagrelayProvider } from '@flagrelay/server-provider';
import {
  afterAll,
  beforeAll,
  describe,
  expect,
  it,
  onTestFinished,
} from 'vitest';
import { startCollector } from '../support/collector.ts';
import { startGateway } from '../support/gateway.ts';
import { launch } from '../support/process.ts';
import {
  flagFile,
  launchRelay,
  serveDocument,
  startUpstream,
  temporaryFolder,
} from '../support/relay.ts';
import { startProvider } from '../support/server-provider.ts';

const flags = flagFile({
  on: true,
  off: false,
  limit: 30,
  'a/b ü?': 'odd key',
  theme: { variants: { dark: { shades: [1, 2] } }, default: 'dark' },
  checkout: {
    metadata: { owner: 'payments' },
    variants: { classic: 'v1', compact: 'v2' },
    rules: [
      {
        name: 'secret rule',
        when: [
          { attribute: 'region', op: 'eq', value: 'eu' },
          { attribute: 'joined', op: 'before', value: '2020-01-01' },
        ],
        serve: 'compact',
      },
    ],
    default: 'classic',
  },
  rollout: { default: { split: { on: 50, off: 50 } } },
  retired: { enabled: false, default: 'on' },
  hidden: { client: false, default: 'on' },
  broken: { default: 'secret variant' },
});
const veteran = { targetingKey: 'u1', joined: new Date('2015-05-05') };
const modes = ['in-process', 'remote'];

let relay;
let connection;
beforeAll(async () => {
  const source = { type: 'file', path: 'flags.json' };
  relay = await launchRelay({
    files: { 'flags.json': flags },
    options: {
      environments: {
        'main-1': {
          source,
          keys: { server: ['server-key'], client: ['web-key'] },
          default_user_attributes: { region: 'eu' },
        },
        open: { source },
      },
    },
  });
  connection = { endpoint: relay.url, apiKey: 'server-key' };
});
afterAll(() => relay.dispose());

describe.each(modes)('the server provider, %s,', (evaluationType) => {
  const start = (options = {}) =>
    startProvider({ ...connection, evaluationType, ...options });

  it('resolves each type, with default attributes, variants and metadata', async () => {
    const { client } = await start();
    expect(await client.getBooleanValue('on', false)).toBe(true);
    expect(await client.getNumberValue('limit', 0)).toBe(30);
    expect(await client.getStringValue('a/b ü?', '')).toBe('odd key');
    expect(await client.getObjectValue('theme', {})).toEqual({
      shades: [1, 2],
    });
    expect(await client.getStringDetails('checkout', '', veteran)).toEqual({
      flagKey: 'checkout',
      value: 'v2',
      variant: 'compact',
      reason: 'TARGETING_MATCH',
      flagMetadata: { owner: 'payments' },
    });
    const elsewhere = { ...veteran, region: 'us' };
    expect(await client.getStringValue('checkout', '', elsewhere)).toBe('v1');
  });

  it("gives the caller's default, and says why", async () => {
    const { client } = await start();
    for (const [key, context, why] of [
      ['retired', {}, { reason: 'DISABLED' }],
      ['absent', {}, { errorCode: 'FLAG_NOT_FOUND' }],
      ['limit', {}, { errorCode: 'TYPE_MISMATCH' }],
      ['broken', {}, { errorCode: 'PARSE_ERROR' }],
      ['rollout', {}, { errorCode: 'TARGETING_KEY_MISSING' }],
      ['off', { targetingKey: 7 }, { errorCode: 'INVALID_CONTEXT' }],
    ]) {
      expect(await client.getBooleanDetails(key, true, context)).toMatchObject({
        value: true,
        ...why,
      });
    }
  });

  it('lets overrides beat everything, with or without a relay', async () => {
    const { client } = await start({
      apiKey: 'wrong',
      overrides: { off: true },
    });
    expect(await client.getBooleanDetails('off', false)).toMatchObject({
      value: true,
      variant: 'override',
    });
  });

  it('works behind a path prefix, with an environment and headers', async () => {
    const gateway = await startGateway(relay.url);
    gateway.onRequest = (request) => (request.url = request.url.slice(6));
    const { client } = await start({
      endpoint: `${gateway.url}/flags/`,
      apiKey: undefined,
      environment: 'open',
      headers: { 'X-Team': 'shop' },
    });
    expect(await client.getBooleanValue('on', false)).toBe(true);
    await expect.poll(() => gateway.streams.size).toBe(1);
    for (const { url, headers } of gateway.requests) {
      expect([url.slice(0, 16), headers['x-team']]).toEqual([
        '/flags/env/open/',
        'shop',
      ]);
    }
  });

  it('says that a key was refused, and does not keep asking', async () => {
    const gateway = await startGateway(relay.url);
    const { client, failure, warnings } = await start({
      endpoint: gateway.url,
      apiKey: 'wrong',
      streaming: false,
      flagChangePollingIntervalMs: 1,
    });
    expect(failure).toBe(
      'Flagrelay: the relay refused the API key (401): the API key is not known.',
    );
    for (let count = 0; count < 20; count++) {
      const { errorMessage } = await client.getBooleanDetails('on', false);
      expect(errorMessage).toContain('refused the API key');
      await new Promise((resolve) => setTimeout(resolve));
    }
    expect(warnings).toEqual([failure]);
    expect(gateway.statuses).toEqual([401]);
  });

  it('survives a closed port, and becomes ready when the relay starts', async () => {
    const gateway = await startGateway(relay.url);
    await gateway.close();
    const { client, failure, states } = await start({ endpoint: gateway.url });
    expect(failure).toMatch(/cannot reach the relay: .*ECONNREFUSED/);
    expect(await client.getBooleanValue('on', false)).toBe(false);
    await gateway.reopen();
    await expect.poll(() => states).toEqual(['Error', 'Ready']);
    expect(await client.getBooleanValue('on', false)).toBe(true);
  });

  it('gives up on a relay that never answers', async () => {
    const silent = await startUpstream(() => undefined);
    const { failure } = await start({ endpoint: silent.url, timeoutMs: 50 });
    expect(failure).toContain('no answer in 50 ms');
  });

  it('waits as long as a 429 says', async () => {
    const gateway = await startGateway(relay.url);
    gateway.onAnswer = (answer) => {
      Object.assign(answer, { status: 429, headers: { 'retry-after': '2' } });
      gateway.onAnswer = () => undefined;
    };
    const { client } = await start({ endpoint: gateway.url, streaming: false });
    await expect.poll(() => client.getBooleanValue('on', false)).toBe(true);
    const [first, second] = gateway.requests;
    expect(second.at - first.at).toBeGreaterThan(1900);
  });

  it('names the flags that an edit changed, also after an outage with polling off', async () => {
    const own = await serveDocument(flagFile({ a: 1, b: 1, gone: 1 }));
    const gateway = await startGateway(own.url);
    const { client, changes, states } = await start({
      endpoint: gateway.url,
      flagChangePollingIntervalMs: 0,
    });
    await expect.poll(() => gateway.streams.size).toBe(1);
    own.edit(flagFile({ a: 2, b: 1 }));
    await expect.poll(() => changes).toEqual([['a', 'gone']]);

    await gateway.close();
    const down = evaluationType === 'remote' ? 'Error' : 'Stale';
    await expect.poll(() => states).toEqual(['Ready', down]);
    expect(await client.getNumberValue('a', 0)).toBe(down === 'Stale' ? 2 : 0);
    await gateway.reopen();
    await expect.poll(() => gateway.streams.size).toBe(1);
    own.edit(flagFile({ a: 2, b: 3 }));
    await expect.poll(() => changes).toEqual([['a', 'gone'], ['b']]);
    expect(states).toEqual(['Ready', down, 'Ready']);
  });

  it('leaves nothing that keeps a process alive once it is closed', async () => {
    const collector = await startCollector();
    const options = {
      ...connection,
      evaluationType,
      dataCollector: { baseUrl: collector.url },
    };
    const script = `
      import { OpenFeature } from '@openfeature/server-sdk';
      import { FlagrelayProvider } from '@flagrelay/server-provider';
      await OpenFeature.setProviderAndWait(new FlagrelayProvider(${JSON.stringify(options)}));
      await OpenFeature.getClient().getBooleanValue('on', false);
      OpenFeature.getClient().track('bye');
      await OpenFeature.close();`;
    const program = launch([
      process.execPath,
      '--input-type=module',
      '-e',
      script,
    ]);
    onTestFinished(async () => void (await program.stop()));
    expect([await program.exited, program.output.stderr]).toEqual([0, '']);
    // The relay records remote evaluations itself.
    expect(collector.events.map(({ key }) => key)).toEqual(
      evaluationType === 'remote' ? ['bye'] : ['on', 'bye'],
    );
  });
});

describe('in process', () => {
  it('reconnects and catches up when a stream goes silent', async () => {
    const own = await serveDocument(
      flagFile({ a: 1 }),
      {},
      { http: { sse: { heart_beat_interval: 0.1 } } },
    );
    const gateway = await startGateway(own.url);
    const { client } = await startProvider({
      endpoint: gateway.url,
      flagChangePollingIntervalMs: 0,
    });
    await expect.poll(() => gateway.streams.size).toBe(1);
    gateway.stall();
    own.edit(flagFile({ a: 2 }));
    await expect.poll(() => client.getNumberValue('a', 0)).toBe(2);
  });

  it('sends its key in a header, never in an address', async () => {
    const gateway = await startGateway(relay.url);
    await startProvider({ ...connection, endpoint: gateway.url });
    await expect.poll(() => gateway.streams.size).toBe(1);
    expect(gateway.requests.map(({ url }) => url).join()).not.toContain(
      'server-key',
    );
  });

  it('keeps its flags while polls bring a web page', async () => {
    const gateway = await startGateway(relay.url);
    const { client, states } = await startProvider({
      ...connection,
      endpoint: gateway.url,
      streaming: false,
      flagChangePollingIntervalMs: 20,
    });
    gateway.onAnswer = (answer) =>
      Object.assign(answer, { status: 200, body: '<html>' });
    await expect.poll(() => states).toEqual(['Ready', 'Stale']);
    expect(await client.getBooleanValue('on', false)).toBe(true);
    gateway.onAnswer = () => undefined;
    await expect.poll(() => states).toEqual(['Ready', 'Stale', 'Ready']);
  });

  it('tells of a change by the clock, with no relay', async () => {
    const from = new Date(Date.now() + 1500).toISOString();
    const schedule = [{ serve: 'off' }, { from, serve: 'on' }];
    const { provider, changes } = await startProvider({
      document: flagFile({ fixed: 1, sale: { default: { schedule } } }),
    });
    await expect.poll(() => changes).toEqual([['sale']]);
    expect(provider.evaluate('sale').value).toBe(true);
  });

  it('uses a document until a slow relay answers', async () => {
    const gateway = await startGateway(relay.url);
    let release;
    const held = new Promise((resolve) => (release = resolve));
    gateway.onAnswer = () => held;
    const { provider, changes } = await startProvider({
      ...connection,
      endpoint: gateway.url,
      document: flagFile({ limit: 1 }),
    });
    expect(provider.evaluate('limit').value).toBe(1);
    release();
    await expect.poll(() => changes[0]).toContain('limit');
    expect(provider.evaluate('limit').value).toBe(30);
  });

  it('bootstraps a page with what a client key would get', async () => {
    const { provider } = await startProvider(connection);
    const answer = await relay.post(
      '/ofrep/v1/evaluate/flags',
      { context: veteran },
      { 'X-API-Key': 'web-key' },
    );
    const expected = (await answer.json()).flags;
    delete expected.find(({ key }) => key === 'broken').errorDetails;
    expect(provider.bootstrap(veteran)).toStrictEqual({
      targetingKey: 'u1',
      flags: expected,
    });
    expect(JSON.stringify(provider.bootstrap(veteran))).not.toMatch(
      /secret|hidden/,
    );
  });

  it('gates on all or any of some flags', async () => {
    const { client } = await startProvider({ document: flags });
    const lists = [['on', 'hidden'], ['on', 'off'], ['off', 'absent'], []];
    const gates = lists.map((keys) =>
      Promise.all([all(client, keys), any(client, keys)]),
    );
    expect(await Promise.all(gates)).toEqual([
      [true, true],
      [false, true],
      [false, false],
      [true, false],
    ]);
  });
});

describe('cacheFile', () => {
  const unreachable = () => Promise.reject(new Error('down'));

  it('starts from the last good document while the relay is down', async () => {
    const cacheFile = join(temporaryFolder().path, 'new/cache.json');
    await startProvider({ ...connection, cacheFile });
    await expect.poll(() => statSync(cacheFile).mode & 0o777).toBe(0o600);
    expect(readFileSync(cacheFile, 'utf8')).not.toContain('server-key');

    const offline = { ...connection, cacheFile, fetch: unreachable };
    const { client, states } = await startProvider(offline);
    expect(await client.getStringValue('checkout', '', veteran)).toBe('v2');
    await expect.poll(() => states).toEqual(['Ready', 'Stale']);

    const other = await startProvider({ ...offline, environment: 'open' });
    expect(other.failure).toContain('down');
    expect(other.warnings[0]).toContain('another endpoint, environment or key');
  });

  it('reads version 1, and ignores a file that is torn', async () => {
    const text = String.raw`{"version":1,"scope":"648b835123ce09e4a31607409c0ae0d3fdb491f133a503f7954277c0a36f3b6e","copy":{"body":"{\"format\":\"flagrelay\",\"document\":{\"flagrelay\":1,\"flags\":{\"a\":7}},\"defaultContext\":{}}","etag":"\"e\""}}`;
    const cacheFile = temporaryFolder().write('cache.json', text);
    const options = {
      endpoint: 'http://127.0.0.1:8050',
      apiKey: 'key',
      fetch: unreachable,
      cacheFile,
    };
    expect((await startProvider(options)).provider.evaluate('a').value).toBe(7);
    writeFileSync(cacheFile, text.slice(0, -9));
    const { warnings } = await startProvider(options);
    expect(warnings[0]).toContain('not a cache file of version 1');
  });

  it('serves flags although it cannot be written', async () => {
    const cacheFile = join(temporaryFolder().write('file', ''), 'cache.json');
    const { provider, warnings } = await startProvider({
      ...connection,
      cacheFile,
    });
    expect(provider.evaluate('on').value).toBe(true);
    expect(warnings.join()).toContain(`cannot write ${cacheFile}`);
  });
});

describe('remotely', () => {
  it('works with a bare OFREP server, over kept connections', async () => {
    const server = await startUpstream(({ url }, response) =>
      url.endsWith('/flags/greeting')
        ? response.end('{"key":"greeting","value":"hi","reason":"UNKNOWN"}')
        : response.writeHead(404).end('not found'),
    );
    let connections = 0;
    server.server.on('connection', () => connections++);
    const { client, failure } = await startProvider({
      endpoint: server.url,
      evaluationType: 'remote',
    });
    expect(failure).toBeUndefined();
    for (let count = 0; count < 30; count++) {
      expect(await client.getStringValue('greeting', '')).toBe('hi');
    }
    expect(connections).toBeLessThan(6);
  });

  it('refuses a context that is not JSON', async () => {
    const { client } = await startProvider({
      ...connection,
      evaluationType: 'remote',
    });
    const { errorCode } = await client.getBooleanDetails('on', false, {
      n: 1n,
    });
    expect(errorCode).toBe('INVALID_CONTEXT');
  });
});

const endpoint = 'http://127.0.0.1:8050';
it.each([
  [{}, 'give an endpoint'],
  [{ endpoint: 'localhost:8050' }, 'endpoint must be an http://'],
  [{ endpoint: 'http://a:secret@127.0.0.1' }, 'cannot hold credentials'],
  [{ endpoint, apiKey: 'a\nb' }, 'apiKey has a character'],
  [{ endpoint, evaluationType: 'REMOTE' }, 'must be in-process or remote'],
  [{ endpoint, evaluationType: 'remote', cacheFile: 'x' }, 'need in-process'],
  [{ endpoint, timeoutMs: NaN }, 'timeoutMs must be above 0'],
  [{ endpoint, publicKeys: '{"keys":[]}' }, 'must be a JWKS'],
  [{ document: [] }, 'the document is a list'],
])('refuses the options %j', (options, message) => {
  expect(() => new FlagrelayProvider(options)).toThrow(message);
});
