// Documents within limits.document_bytes, against a heap that cannot hold them.
import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { documents } from '../bench/load/documents.ts';
import { admin, adminOf } from '../support/admin.ts';
import { capped, mebibyte } from '../support/memory.ts';
import { launchRelay, type Relay } from '../support/process.ts';
import { flagFile, startRelay, startUpstream } from '../support/relay.ts';
import { documentResponder } from '../support/upstream.ts';

const good = flagFile({ a: 1 });
const cause = /not enough memory.*--max-old-space-size/;
const repeat = (count: number, make: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => make(index));
const constants = (count: number) =>
  `{"flagrelay":1,"flags":{"a":2,${repeat(count, (at) => `"f${at}":1`)}}}`;

const errorOf = (relay: Relay, id: string) => async () =>
  (await relay.status()).sdks[id].source.error ?? '';
const valueOf = (relay: Relay, id: string) => async () =>
  (await (await relay.post(`/env/${id}/ofrep/v1/evaluate/flags/a`, {})).json())
    .value;

describe('the last good flags keep serving in place of a file', () => {
  const heavy: Record<string, () => unknown> = {
    'text.json': () => flagFile({ a: 'x'.repeat(40 * mebibyte) }),
    'objects.json': () => `{"flagrelay":1,"x":[${'{},'.repeat(2_000_000)}{}]}`,
    'comments.json': () => '/**/'.repeat(2_000_000) + JSON.stringify(good),
    'constants.json': () => constants(100_000),
    'rules.json': () => documents.flagrelay(12_000),
    'tables.toml': () => repeat(300_000, (at) => `a${at}.b.c=1`).join('\n'),
    'aliases.yml': () =>
      `flagrelay: 1\nx-a: &a [${'[],'.repeat(2000)}]\nx-b: [${'*a,'.repeat(2000)}]\nflags: {}`,
  };
  const names = Object.keys(heavy);
  const small = (name: string, a: number) =>
    name.endsWith('toml') ? `flagrelay = 1\nflags.a = ${a}` : flagFile({ a });
  const byName = (value: (name: string) => unknown) =>
    Object.fromEntries(names.map((name) => [name, value(name)]));

  let relay: Relay;
  beforeAll(async () => {
    relay = await launchRelay({
      files: byName((name) => small(name, 1)),
      options: {
        environments: byName((path) => ({ source: { type: 'file', path } })),
      },
      env: capped(64),
    });
  });
  afterAll(() => relay?.dispose());

  it.each(names)('such as %s, until it is smaller', async (name) => {
    relay.folder.replace(name, heavy[name]());
    await expect.poll(errorOf(relay, name)).toMatch(cause);
    expect(await valueOf(relay, name)()).toBe(1);
    relay.folder.write(name, small(name, 3));
    await expect.poll(valueOf(relay, name)).toBe(3);
  });
});

it('loads a document that fits again and again, whatever garbage is left', async () => {
  const source = { type: 'file', path: 'flags.json' };
  const relay = await startRelay({
    files: { 'flags.json': good },
    options: { environments: { main: { source } } },
    env: capped(64),
  });
  const { flags } = documents.flagrelay(1000);
  for (let a = 2; a < 8; a++) {
    relay.folder.write('flags.json', flagFile({ ...flags, a }));
    await expect.poll(valueOf(relay, 'main')).toBe(a);
  }
  expect(relay.log()).not.toMatch(cause);
});

describe('a document that grows is refused before the heap is full', () => {
  const conditions = (count: number) => {
    const when = Array.from({ length: count }, (_, at) => ({
      attribute: `a${at}`,
      op: 'eq',
      value: at,
    }));
    return flagFile({ a: { rules: [{ when, serve: 'on' }], default: 'off' } });
  };
  const faulty = (count: number) =>
    `{"flagrelay":1,"flags":{${repeat(count, (at) => `"f${at}":{}`)}}}`;

  it.each([
    ...Object.entries(documents).map(([name, make]) => [name, 1000, make]),
    ['constants', 12_000, constants],
    ['faulty flags', 9000, faulty],
    ['conditions', 8000, conditions],
  ])('%s', async (_, smallest, make) => {
    const source = { type: 'file', path: 'flags.json', quiet_period: 0 };
    const relay = await startRelay({
      files: { 'flags.json': make(smallest) },
      options: { environments: { main: { source } } },
      env: capped(64),
    });
    for (let count = smallest; !(await errorOf(relay, 'main')());) {
      count = Math.round(count * 1.25);
      relay.folder.replace('flags.json', make(count));
      await relay.post('/api/refresh', '');
    }
    expect(await errorOf(relay, 'main')()).toMatch(cause);
  });
});

it('refuses documents that fit one by one, but not together', async () => {
  const ids = repeat(8, (at) => `e${at}.json`);
  const byId = (value) => Object.fromEntries(ids.map((id) => [id, value(id)]));
  const relay = await startRelay({
    files: byId(() => good),
    options: {
      environments: byId((path) => ({
        source: { type: 'file', path, quiet_period: 0 },
      })),
    },
    env: capped(64),
  });
  for (const id of ids) {
    relay.folder.replace(id, documents.flagd(700));
    await relay.post(`/env/${id}/api/refresh`, '');
    if (await errorOf(relay, id)()) break;
  }
  expect(relay.log()).toMatch(cause);
  expect(await valueOf(relay, ids.at(-1))()).toBe(1);
});

it('keeps the last good flags in place of a response, or a folder of small files', async () => {
  const upstream = await startUpstream(documentResponder(good));
  const relay = await startRelay({
    files: { 'flags/a.json': good },
    options: {
      environments: {
        web: {
          source: { type: 'http', url: upstream.url },
          poll_interval: 0.3,
        },
        folder: { source: { type: 'file', path: 'flags' } },
      },
    },
    env: capped(64),
  });
  await relay.ready();
  upstream.serve(constants(100_000));
  for (let part = 0; part < 50; part++) {
    const flags = repeat(2000, (at) => `"f${part}-${at}":1`);
    relay.folder.write(`staged/${part}.json`, `{"flags":{${flags}}}`);
  }
  renameSync(
    join(relay.folder.path, 'staged'),
    join(relay.folder.path, 'flags/more'),
  );
  for (const id of ['web', 'folder']) {
    await expect.poll(errorOf(relay, id)).toMatch(cause);
    expect(await valueOf(relay, id)()).toBe(1);
  }
});

it('refuses an edit that would not fit, and leaves the file as it was', async () => {
  const source = { type: 'file', path: 'flags.json' };
  const relay = await startRelay({
    files: { 'flags.json': good },
    options: { admin, environments: { default: { source } } },
    env: capped(64),
  });
  const call = adminOf(relay);
  const rules = Array(60_000).fill({ serve: 'on' });
  const edit = await call('POST', '/flags', { key: 'b', rules, default: 'on' });
  expect(edit.status).toBe(413);
  expect(edit.body.detail).toMatch(cause);
  expect((await call('GET', '/flags')).body.total).toBe(1);
  const next = await call('POST', '/flags', { key: 'b', default: 'on' });
  expect(next.status).toBe(201);
});
