// The limits on documents and events, against a heap that could not take more.
import { truncateSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { admin, adminOf } from '../support/admin.ts';
import { collectorPath, numbered, toWebhook } from '../support/events.ts';
import { capped, mebibyte } from '../support/memory.ts';
import { launchRelay, type Relay } from '../support/process.ts';
import { flagFile, startRelay, startUpstream } from '../support/relay.ts';
import { openSocket } from '../support/socket.ts';
import { documentResponder, type Responder } from '../support/upstream.ts';

const good = flagFile({ a: 1 });
const bombOf = (mebibytes: number) =>
  Buffer.concat(Array(mebibytes).fill(gzipSync(Buffer.alloc(mebibyte, ' '))));

async function expectRefused(relay: Relay, id: string, cause: string) {
  await expect
    .poll(async () => (await relay.status()).sdks[id].source.error)
    .toContain(cause);
  const path = `/env/${id}/ofrep/v1/evaluate/flags/a`;
  expect((await (await relay.post(path, {})).json()).value).toBe(1);
}

describe('the last good flags keep serving in place of a file', () => {
  const nested = (depth: number) => '['.repeat(depth) + ']'.repeat(depth);
  const laughs = Array.from(
    { length: 12 },
    (_, level) => `x-${level + 1}: &a${level + 1} [${`*a${level},`.repeat(9)}]`,
  );
  const faulty = [
    ['deep.json', nested(1_000_000), 'limits.nesting'],
    ['deep.yml', `a: ${nested(65)}`, 'limits.nesting'],
    ['deeper.yml', `a: ${nested(20_000)}`, 'deeper.yml:1:'],
    ['deepest.yml', `a: ${nested(35_000)}`, 'deepest.yml:'],
    ['deep.toml', `a = ${nested(65)}`, 'limits.nesting'],
    ['deeper.toml', `a = ${nested(20_000)}`, 'deeper.toml:1:'],
    [
      'laughs.yml',
      `x: &a0 ha\n${laughs.join('\n')}`,
      'limits.yaml_alias_bytes',
    ],
  ];
  const names = ['huge.json', ...faulty.map(([name]) => name)];
  const byName = (value: (name: string) => unknown) =>
    Object.fromEntries(names.map((name) => [name, value(name)]));

  let relay: Relay;
  beforeAll(async () => {
    relay = await launchRelay({
      files: byName((name) =>
        name.endsWith('toml') ? 'flagrelay = 1\nflags.a = 1' : good,
      ),
      options: {
        environments: byName((path) => ({ source: { type: 'file', path } })),
      },
      env: capped(64),
    });
  });
  afterAll(() => relay?.dispose());

  it.each(faulty)('such as %s', async (name, text, cause) => {
    relay.folder.write(name, text);
    await expectRefused(relay, name, cause);
  });

  it('of over 64 MiB', async () => {
    truncateSync(relay.folder.write('huge.json', good), 64 * mebibyte + 1);
    await expectRefused(relay, 'huge.json', 'limits.document_bytes');
  });
});

describe('the last good flags keep serving in place of a response', () => {
  const spaces = Buffer.alloc(mebibyte, ' ');
  const pour: Responder = (_, response) => {
    let left = 1024;
    const more = () => (left-- > 0 ? response.write(spaces) : response.end());
    response.on('drain', more);
    more();
  };
  const explode: Responder = (_, response) =>
    response.writeHead(200, { 'Content-Encoding': 'gzip' }).end(bombOf(1024));
  const stall: Responder = (_, response) => response.write('{');

  it.each([
    ['of 1 GiB', pour, 'document_bytes', {}],
    ['that expands to 1 GiB', explode, 'document_bytes', {}],
    ['that stalls', stall, 'upstream_timeout', { upstream_timeout: 1 }],
  ])('%s', async (_, responder, option, limits) => {
    const upstream = await startUpstream(documentResponder(good));
    const source = { type: 'http', url: upstream.url };
    const relay = await startRelay({
      options: {
        limits,
        environments: { main: { source, poll_interval: 0.3 } },
      },
      env: capped(64),
    });
    await relay.ready();
    upstream.respondWith(responder);
    await expectRefused(relay, 'main', `limits.${option}`);
  });
});

it('holds edits, webhooks and paged documents to the limits', async () => {
  const pages = await startUpstream((_, response) => {
    const link = '</environment-document?page_id=more>; rel="next"';
    response.writeHead(200, { link }).end('{}'.padEnd(400));
  });
  const relay = await startRelay({
    files: { 'flags.json': good },
    options: {
      admin,
      limits: { document_bytes: 1000 },
      environments: {
        default: {
          source: { type: 'file', path: 'flags.json' },
          webhook_signing_key: 'secret',
        },
        paged: {
          source: { type: 'flagsmith', key: 'ser.a', base_url: pages.url },
        },
      },
    },
    env: capped(64),
  });
  const flag = { key: 'b', default: 'on', description: 'x'.repeat(1000) };
  const edit = await adminOf(relay)('POST', '/flags', flag);
  expect(edit.status).toBe(413);
  expect(edit.body.detail).toContain('limits.document_bytes');
  const hook = await relay.post('/hook/default', ' '.repeat(mebibyte + 1), {
    'X-Hub-Signature-256': `sha256=${'0'.repeat(64)}`,
  });
  expect(hook.status).toBe(413);
  await relay.waitFor(/pages or 1000 bytes \(limits.document_bytes\)/);
  expect((await relay.get('/env/default/v1/values/a')).status).toBe(200);
});

describe('the collector', () => {
  const as = (key: string) => ({ 'x-api-key': key });

  async function serve(events: object, options: object = {}) {
    const down = await startUpstream((_, response) =>
      response.writeHead(503).end(),
    );
    const source = { type: 'file', path: 'flags.json' };
    const keys = { server: ['server'], client: ['client'] };
    return startRelay({
      files: { 'flags.json': good },
      options: {
        environments: { main: { source, keys } },
        events: { exporters: [toWebhook(down.url)], ...events },
        ...options,
      },
      env: capped(64),
    });
  }

  it("refuses a batch over its sender's limit, stated or compressed", async () => {
    const relay = await serve({});
    for (const [headers, limit, option] of [
      [as('server'), 64, 'events.body_bytes'],
      [as('client'), 4, 'events.client_body_bytes'],
      [{}, 1, 'limits.body_bytes'],
    ] as const) {
      const connection = await openSocket(relay.ports.http);
      connection.startPost(
        collectorPath,
        `Content-Length: ${limit * mebibyte + 1}`,
        ...Object.entries(headers).map((header) => header.join(': ')),
      );
      await expect.poll(() => connection.text).toContain(option);
      const compressed = await fetch(relay.url + collectorPath, {
        method: 'POST',
        headers: { ...headers, 'Content-Encoding': 'gzip' },
        body: bombOf(512),
      });
      expect([...connection.statuses(), compressed.status]).toEqual([413, 413]);
      expect(await compressed.text()).toContain(option);
    }
    expect((await relay.evaluate('a', {}, as('client'))).value).toBe(1);
  });

  it('refuses a batch within its limit that would fill the heap', async () => {
    const relay = await serve({});
    const send = (events: string) =>
      relay.post(collectorPath, `{"events":${events}}`, as('client'));
    const deep = '['.repeat(2_000_000) + ']'.repeat(2_000_000);
    for (const events of [deep, `[${'{},'.repeat(1_300_000)}{}]`]) {
      const response = await send(events);
      expect(response.status).toBe(413);
      expect(await response.text()).toContain('memory');
    }
    const ordinary = await send(JSON.stringify(numbered('', 20_000)));
    expect(await ordinary.json()).toEqual({ ingestedContentCount: 20_000 });
  });

  it.each([
    ['memory_bytes', {}],
    ['spool_bytes', { data_dir: 'data' }],
  ])('answers 503 once events.%s is full', async (option, options) => {
    const relay = await serve({ [option]: mebibyte }, options);
    let response: Response;
    let batches = 0;
    do {
      const events = numbered(`${batches++}-`, 1000);
      response = await relay.post(collectorPath, { events }, as('server'));
    } while (response.ok && batches < 20);
    expect(batches).toBeGreaterThan(1);
    expect(response.status).toBe(503);
    expect(response.headers.get('retry-after')).toMatch(/^\d+$/);
    expect((await relay.evaluate('a', {}, as('client'))).value).toBe(1);
  });
});
