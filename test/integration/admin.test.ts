import { createHmac } from 'node:crypto';
import {
  chmodSync,
  lstatSync,
  readFileSync,
  statSync,
  symlinkSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { admin, adminKey, adminOf } from '../support/admin.ts';
import {
  flagFile,
  serveDocument,
  startRelay,
  startUpstream,
  temporaryFolder,
} from '../support/relay.ts';

const original = `# Ours
flagrelay: 1
segments:
  staff: { include: [ann] }
flags:
  dark-mode: true # since spring
  checkout:
    rules:
      - { when: { segment: staff }, serve: on }
    default: off
`;

async function setUp({
  folder = temporaryFolder({ 'flags.yml': original }),
  source = {},
  ...options
} = {}) {
  const environment = {
    source: { type: 'file', path: 'flags.yml', ...source },
    poll_interval: 3600,
  };
  const relay = await startRelay({
    folder,
    options: { admin, environments: { default: environment }, ...options },
  });
  const file = () => readFileSync(join(folder.path, 'flags.yml'), 'utf8');
  return { relay, folder, file, call: adminOf(relay) };
}

it('is closed without admin keys, and takes no other kind of key', async () => {
  const environment = {
    source: { type: 'file', path: 'flags.json' },
    keys: { server: ['server'] },
  };
  const relay = await serveDocument(flagFile({}), environment);
  const statusFor = async (key) =>
    (await relay.get('/admin/v1/environments', { 'x-api-key': key })).status;
  expect([
    await statusFor(adminKey),
    (await relay.get('/console/')).status,
  ]).toEqual([403, 403]);

  await relay.reload({ admin, environments: { default: environment } });
  expect([
    await statusFor(adminKey),
    await statusFor('server'),
    await statusFor('other'),
    await statusFor(''),
  ]).toEqual([200, 403, 401, 401]);
  expect(
    (await relay.get('/v1/values', { 'x-api-key': adminKey })).status,
  ).toBe(403);
  const missing = await relay.get('/admin/v1/nothing');
  expect(await missing.json()).toMatchObject({
    status: 404,
    title: 'Not Found',
  });
});

describe('editing a file', () => {
  it('is on disk and being served when the answer comes, and keeps the rest as it was', async () => {
    const { relay, call, file } = await setUp();
    const { etag, body } = await call('GET', '/flags/dark-mode');
    expect(body).toEqual({ key: 'dark-mode', default: 'on' });
    const patch = [{ op: 'replace', path: '/default', value: 'off' }];
    const saved = await call('PATCH', '/flags/dark-mode', patch, {
      'if-match': etag,
    });
    expect(saved).toMatchObject({ status: 200, body: { default: 'off' } });
    expect(saved.etag).not.toBe(etag);
    expect(file()).toBe(original.replace('true', 'false'));
    expect(await relay.evaluate('dark-mode')).toMatchObject({ value: false });
  });

  it('creates, lists and deletes, also under awkward keys', async () => {
    const { relay, call, file } = await setUp();
    for (const key of ['__proto__', 'a/b: <c>']) {
      const created = await call('POST', '/flags', { key, default: 'on' });
      expect(created.status).toBe(201);
      expect(created.headers.get('location')).toContain(
        `/flags/${encodeURIComponent(key)}`,
      );
      expect(await relay.evaluate(key)).toMatchObject({ value: true });
    }
    expect((await call('GET', '/flags?limit=1&offset=2')).body).toEqual({
      items: [{ key: '__proto__', default: 'on' }],
      total: 4,
      limit: 1,
      offset: 2,
    });
    for (const key of ['__proto__', 'a/b: <c>']) {
      expect(
        (await call('DELETE', `/flags/${encodeURIComponent(key)}`)).status,
      ).toBe(204);
    }
    expect(file()).toBe(original);
  });

  it('refuses with a problem document, and changes nothing', async () => {
    const { call, file } = await setUp();
    const refusals = [
      [
        422,
        'Did you mean "off"?',
        'PUT',
        '/flags/checkout',
        { default: 'offf' },
      ],
      [
        422,
        'key cannot be changed',
        'PUT',
        '/flags/checkout',
        { key: 'other', default: 'on' },
      ],
      [422, '"key" must be text', 'POST', '/flags', { default: 'on' }],
      [
        422,
        'cycle',
        'PUT',
        '/segments/staff',
        { when: { flag: 'checkout', variant: 'on' } },
      ],
      [
        412,
        'changed since',
        'PUT',
        '/flags/checkout',
        { default: 'on' },
        { 'if-match': '"old"' },
      ],
      [
        412,
        'changed since',
        'DELETE',
        '/flags/checkout',
        undefined,
        { 'if-match': '"old"' },
      ],
      [
        409,
        'exists already',
        'POST',
        '/flags',
        { key: 'checkout', default: 'on' },
      ],
      [409, 'used by "checkout"', 'DELETE', '/segments/staff'],
      [
        409,
        'operation 2 (test',
        'PATCH',
        '/flags/checkout',
        [
          { op: 'remove', path: '/rules' },
          { op: 'test', path: '/default', value: 'on' },
        ],
      ],
      [400, 'no JSON Patch', 'PATCH', '/flags/checkout', { default: 'on' }],
      [
        400,
        'only PUT',
        'PATCH',
        '/flags/checkout',
        [{ op: 'add', path: '/__proto__/x', value: 1 }],
      ],
      [400, 'limit must be', 'GET', '/flags?limit=many'],
      [404, 'no flag "gone"', 'DELETE', '/flags/gone'],
      [404, 'no such version', 'POST', '/history/7/restore'],
    ];
    for (const [status, detail, ...request] of refusals) {
      const { body, headers } = await call(...request);
      expect(body).toMatchObject({
        status,
        detail: expect.stringContaining(detail),
      });
      expect(headers.get('content-type')).toBe('application/problem+json');
    }
    expect(file()).toBe(original);
    expect((await call('GET', '/history')).body.total).toBe(0);
  });

  it('lists every problem of an edit, but lets a flag that was broken before be', async () => {
    const { call } = await setUp({
      folder: temporaryFolder({
        'flags.yml': `${original}  broken: { default: no }\n`,
      }),
    });
    const { body } = await call('PUT', '/flags/new', {
      defalt: 'on',
      enabled: 3,
    });
    expect(body.problems.map(({ path }) => path.at(-1))).toEqual([
      'defalt',
      'enabled',
      'default',
    ]);
    expect((await call('PUT', '/flags/new', { default: 'on' })).status).toBe(
      201,
    );
  });

  it('never overwrites an edit by hand, even one that the relay has not seen', async () => {
    const { call, folder, file } = await setUp({ source: { polling: true } });
    const { etag } = await call('GET', '/flags/checkout');
    const byHand = original.replace('default: off', 'default: on # by hand');
    folder.write('flags.yml', byHand);
    expect(
      (
        await call(
          'PUT',
          '/flags/checkout',
          { default: 'off' },
          { 'if-match': etag },
        )
      ).status,
    ).toBe(412);
    await call('PUT', '/flags/dark-mode', { default: 'off' });
    expect(file()).toBe(byHand.replace('true', 'false'));

    folder.write('flags.yml', 'flags: [');
    expect(
      (await call('PUT', '/flags/dark-mode', { default: 'on' })).body,
    ).toMatchObject({
      status: 409,
      detail: expect.stringContaining('mend it by hand'),
    });
    expect(file()).toBe('flags: [');
  });

  it('loses none of many edits at once, and keeps a link and its mode', async () => {
    const folder = temporaryFolder({ 'real.yml': original });
    chmodSync(join(folder.path, 'real.yml'), 0o640);
    symlinkSync('real.yml', join(folder.path, 'flags.yml'));
    const { call, relay } = await setUp({ folder });
    await Promise.all(
      Array.from({ length: 20 }, (_, index) =>
        call('PUT', `/flags/f${index}`, { default: 'on' }),
      ),
    );
    expect(
      Object.keys(await (await relay.get('/v1/values')).json()),
    ).toHaveLength(22);
    expect(lstatSync(join(folder.path, 'flags.yml')).isSymbolicLink()).toBe(
      true,
    );
    expect(statSync(join(folder.path, 'real.yml')).mode & 0o777).toBe(0o640);
  });
});

it('keeps a history across a restart, with edits by hand, and restores from it', async () => {
  const first = await setUp({ data_dir: 'data' });
  await first.call('DELETE', '/flags/checkout?reason=Not%20needed');
  await first.relay.stop();
  first.folder.write('flags.yml', first.file().replace('true', 'false'));

  const { call, relay } = await setUp({
    folder: first.folder,
    data_dir: 'data',
  });
  const { body } = await call('GET', '/history');
  expect(body.items).toEqual([
    {
      version: 2,
      time: expect.any(String),
      actor: null,
      changes: [
        { kind: 'flags', key: 'dark-mode', before: true, after: false },
      ],
    },
    {
      version: 1,
      time: expect.any(String),
      actor: expect.stringMatching(/^[\da-f]{12}$/),
      reason: 'Not needed',
      changes: [{ kind: 'flags', key: 'checkout', before: expect.anything() }],
    },
  ]);
  expect(
    (await call('POST', '/history/0/restore', undefined, { 'if-match': '"1"' }))
      .status,
  ).toBe(412);
  expect((await call('POST', '/history/0/restore')).body).toEqual({
    version: 3,
  });
  expect(await (await relay.get('/v1/values?targetingKey=ann')).json()).toEqual(
    { 'dark-mode': true, checkout: true },
  );
});

it('tells managed webhooks of changes, and never shows their secrets', async () => {
  const receiver = await startUpstream((_, response) => response.end());
  const { call, relay, file } = await setUp();
  const webhook = {
    key: 'ci',
    url: receiver.url,
    secret: 'hush-1',
    headers: { authorization: 'hush-2' },
  };
  await call('POST', '/webhooks', webhook);
  await call('PATCH', '/webhooks/ci', [
    { op: 'add', path: '/meta/team', value: 'shop' },
  ]);
  const elsewhere = [
    { op: 'replace', path: '/url', value: 'http://localhost:1/' },
  ];
  expect(
    (await call('PATCH', '/webhooks/ci', elsewhere)).body.detail,
  ).toContain('header authorization again');
  expect(file()).toBe(original);

  await call('PUT', '/flags/dark-mode', { default: 'off' });
  await expect.poll(() => receiver.requests).toHaveLength(1);
  const [{ headers, body }] = receiver.requests;
  expect(JSON.parse(body)).toMatchObject({
    meta: { team: 'shop' },
    flags: { updated: { 'dark-mode': {} } },
  });
  expect(headers).toMatchObject({
    authorization: 'hush-2',
    'x-hub-signature-256': `sha256=${createHmac('sha256', 'hush-1').update(body).digest('hex')}`,
  });
  const shown = [
    await call('GET', '/webhooks'),
    await call('GET', '/history'),
    await (await relay.get('/v1/flag/configuration')).json(),
  ];
  expect(JSON.stringify(shown) + relay.log()).not.toContain('hush');
});

it("reads and evaluates a vendor's document, and says why it cannot be edited", async () => {
  const rule = { c: [{ s: { s: 0, c: 0 } }], s: { v: { b: true } } };
  const segment = { n: 'staff', r: [{ a: 'team', c: 28, s: 'core' }] };
  const document = {
    s: [segment],
    f: { beta: { t: 0, r: [rule], v: { b: false } } },
  };
  const call = adminOf(
    await serveDocument(
      document,
      { default_user_attributes: { team: 'core' } },
      { admin },
    ),
  );
  expect((await call('GET', '/flags/beta')).body).toEqual({
    key: 'beta',
    ...document.f.beta,
  });
  expect((await call('GET', '/segments/staff/usage')).body).toEqual({
    flags: ['beta'],
    segments: [],
  });
  expect(
    (await call('POST', '/evaluate', { context: {}, at: '2027-01-15' })).body,
  ).toEqual({
    at: '2027-01-15T00:00:00.000Z',
    results: [
      { key: 'beta', value: true, reason: 'TARGETING_MATCH', rule: 'rule 1' },
    ],
  });
  expect((await call('DELETE', '/flags/beta')).body).toMatchObject({
    status: 409,
    detail: expect.stringContaining('in the configcat format'),
  });
});
