import { describe, expect, it, onTestFinished } from 'vitest';
import {
  configcatDocument,
  connectGrpc,
  sdkKey,
  sseData,
} from '../support/configcat.ts';
import { command, launch } from '../support/process.ts';
import { startUpstream, temporaryFolder } from '../support/relay.ts';
import { openStream } from '../support/stream.ts';
import { documentResponder } from '../support/upstream.ts';

const files = { 'config.json': configcatDocument() };
const cdnPath = (name: string) => `/configuration-files/${name}/config_v6.json`;
const turnedOff = configcatDocument({ on: { t: 0, v: { b: false } } });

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
});
