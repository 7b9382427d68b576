import { describe, expect, it, onTestFinished } from 'vitest';
import { command, launch } from '../support/process.ts';
import {
  flagFile,
  serveDocument,
  startRelay,
  startUpstream,
  temporaryFolder,
} from '../support/relay.ts';
import { openStream } from '../support/stream.ts';

const document = flagFile({ a: 1, broken: { default: 'nonsense' } });

it('describes each environment in /status, and the cause while it fails', async () => {
  const relay = await serveDocument(document);
  expect(await relay.status()).toMatchObject({
    status: 'healthy',
    sdks: {
      default: {
        source: { type: 'file', status: 'healthy' },
        snapshot: { format: 'flagrelay', flags: 2, problems: 1 },
      },
    },
  });
  expect((await relay.get('/status')).status).toBe(404);

  relay.edit('{');
  const error = expect.stringContaining('flags.json:1:2');
  await expect.poll(relay.status).toMatchObject({
    status: 'degraded',
    sdks: { default: { source: { error }, snapshot: { flags: 2 } } },
  });
  for (const path of ['/healthz', '/readyz']) {
    expect((await fetch(relay.diagUrl + path)).status).toBe(200);
  }
});

it('counts requests, evaluations, streams and source errors, by bounded labels', async () => {
  const relay = await serveDocument(document);
  const samples = async () =>
    Object.fromEntries(
      [...(await relay.metrics()).matchAll(/^flagrelay_(.*) (.*)$/gm)].map(
        ([, series, value]) => [series, Number(value)],
      ),
    );
  for (const key of ['a', 'a', 'unbounded']) await relay.evaluate(key);
  await relay.get('/v1/values?unbounded=1');
  await relay.get('/unbounded');
  const stream = await openStream(`${relay.url}/ofrep/v1/events`);

  const route = 'route="/ofrep/v1/evaluate/flags/{key...}"';
  const own = 'environment="default"';
  const streams = `open_streams{${own},transport="ofrep"}`;
  const counted = {
    [`http_requests_total{${route},status="200"}`]: 2,
    [`http_requests_total{${route},status="404"}`]: 1,
    'http_requests_total{route="unknown",status="404"}': 1,
    [`http_request_duration_seconds_count{${route}}`]: 3,
    [`evaluations_total{${own}}`]: 5,
    [`evaluation_errors_total{${own},code="FLAG_NOT_FOUND"}`]: 1,
    [`source_errors_total{${own}}`]: 0,
    [`source_age_seconds{${own}}`]: expect.any(Number),
    [streams]: 1,
  };
  expect(await samples()).toMatchObject(counted);
  // A scrape must not add to what the next one sees.
  expect(await samples()).toMatchObject(counted);
  expect(await relay.metrics()).not.toMatch(/unbounded|^(?!#|flagrelay_)./m);

  stream.close();
  relay.edit('{');
  await expect.poll(samples).toMatchObject({
    [streams]: 0,
    [`source_up{${own}}`]: 0,
    [`source_errors_total{${own}}`]: expect.toSatisfy((count) => count > 0),
  });
});

it('serves only the diagnostics that are switched on, where they are', async () => {
  const off = { enabled: false };
  const relay = await serveDocument(
    document,
    {},
    {
      diag: { status: off, metrics: off },
      http: { status: { enabled: true } },
    },
  );
  const statusOf = async (path: string) =>
    (await fetch(relay.diagUrl + path)).status;
  expect(await statusOf('/status')).toBe(404);
  expect(await statusOf('/metrics')).toBe(404);
  expect(await statusOf('/readyz')).toBe(200);
  expect((await (await relay.get('/status')).json()).status).toBe('healthy');
});

it('logs JSON lines, and warns of an open environment and of each problem', async () => {
  const relay = await serveDocument(document);
  const lines = relay.log().trim().split('\n');
  const warnings = lines
    .map((line) => JSON.parse(line))
    .filter(({ level }) => level === 'warn');
  expect(warnings).toMatchObject([
    { environment: 'default', msg: expect.stringContaining('has no keys') },
    { environment: 'default', msg: expect.stringMatching(/^flags.json:1:/) },
  ]);
});

it("logs text for people, in which users' text cannot start a line", async () => {
  const path = 'a\nb\x1b[31m.json';
  const folder = temporaryFolder({
    [path]: document,
    'options.json': {
      host: '127.0.0.1',
      http: { port: 0 },
      grpc: { port: 0 },
      diag: { port: 0 },
      log: { format: 'text', level: 'info' },
      environments: { 'my env': { source: { type: 'file', path } } },
    },
  });
  const running = launch([process.execPath, command, '-c', 'options.json'], {
    cwd: folder.path,
  });
  onTestFinished(async () => void (await running.stop()));
  await running.waitFor(/listening.*\n/);

  const { stderr } = running.output;
  expect(stderr).toContain('info  flags loaded environment="my env"');
  expect(stderr).toContain('nonsense');
  expect(stderr).not.toContain('\x1b');
  for (const line of stderr.trim().split('\n')) {
    expect(line).toMatch(/^\d\d:\d\d:\d\d (info|warn) {2}\S/);
  }
});

describe('/readyz?require=any', () => {
  /** Each environment's first fetch hangs until the test answers it. */
  async function start(ids: string[], options = {}) {
    const pending = new Map();
    const upstream = await startUpstream(({ url }, response) =>
      pending.set(url, response),
    );
    const environments = Object.fromEntries(
      ids.map((id) => [
        id,
        { source: { type: 'http', url: `${upstream.url}/${id}` } },
      ]),
    );
    const limits = { upstream_timeout: 3600 };
    const relay = await startRelay({
      options: { ...options, limits, environments },
    });
    return {
      ...relay,
      async answer(id: string, status: number) {
        await expect.poll(() => pending.has(`/${id}`)).toBe(true);
        pending.get(`/${id}`).writeHead(status).end(JSON.stringify(document));
        await expect
          .poll(async () => (await relay.status()).sdks[id].source.status)
          .not.toBe('initializing');
      },
      async probe(query = '?require=any') {
        const response = await fetch(`${relay.diagUrl}/readyz${query}`);
        return { code: response.status, ...(await response.json()) };
      },
    };
  }
  const loading = (...waitingFor: string[]) => ({
    code: 503,
    status: 'loading',
    waitingFor,
  });

  it('waits for every first load to end, and fails again while stopping', async () => {
    const relay = await start(['good', 'revoked'], {
      shutdown: { delay: 3600 },
    });
    await relay.answer('good', 200);
    expect(await relay.probe()).toEqual(loading('revoked'));
    await relay.answer('revoked', 401);
    expect(await relay.probe()).toEqual({ code: 200, status: 'ready' });
    expect(await relay.probe('')).toEqual(loading('revoked'));
    relay.child.kill('SIGTERM');
    await expect.poll(relay.probe).toEqual({ code: 503, status: 'stopping' });
  });

  it('needs one environment with flags, and refuses any other value', async () => {
    const relay = await start(['revoked']);
    await relay.answer('revoked', 401);
    expect(await relay.probe()).toEqual(loading('revoked'));
    for (const value of ['', 'all', 'any&require=any']) {
      expect(await relay.probe(`?require=${value}`)).toMatchObject({
        code: 400,
        error: expect.stringContaining('"any"'),
      });
    }
  });
});
