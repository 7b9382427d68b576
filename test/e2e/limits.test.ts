import { brotliCompressSync, constants, gzipSync } from 'node:zlib';
import {
  afterAll,
  afterEach,
  beforeAll,
  describe,
  expect,
  it,
  onTestFinished,
} from 'vitest';
import { connectGrpc } from '../support/configcat.ts';
import {
  nestedValue,
  rawField,
  rawResolveAll,
  toStruct,
} from '../support/grpc.ts';
import { capped, mebibyte } from '../support/memory.ts';
import { launchRelay, type Relay } from '../support/process.ts';
import { flagFile, serveDocument, startRelay } from '../support/relay.ts';
import { openSocket } from '../support/socket.ts';
import { openStream } from '../support/stream.ts';

const path = '/ofrep/v1/evaluate/flags/a';

let relay: Relay;
beforeAll(async () => {
  const source = { type: 'file', path: 'flags.json' };
  relay = await launchRelay({
    files: { 'flags.json': flagFile({ a: 1 }) },
    options: {
      environments: { main: { source } },
      limits: { body_timeout: 2, streams: 2 },
    },
    env: capped(64),
  });
});
afterEach(async () => {
  expect((await relay.evaluate('a')).value).toBe(1);
});
afterAll(() => relay?.dispose());

async function outcomeOf(body: RequestInit['body'], headers = {}) {
  const init = { method: 'POST', body, headers, duplex: 'half' as const };
  const response = await fetch(relay.url + path, init);
  return `${response.status} ${await response.text()}`;
}

describe('a body', () => {
  it.each([
    ['as it is', (text: string) => outcomeOf(text)],
    ['in chunks', (text: string) => outcomeOf(new Blob([text]).stream())],
    [
      'after decompression',
      (text: string) =>
        outcomeOf(gzipSync(text), { 'Content-Encoding': 'gzip' }),
    ],
  ])('may have 1 MiB and no more, %s', async (_, send) => {
    expect(await send('{}'.padEnd(mebibyte))).toMatch(/^200/);
    for (const size of [mebibyte + 1, 8 * mebibyte]) {
      expect(await send('{}'.padEnd(size))).toMatch(/^413.*limits\.body_bytes/);
    }
  });

  it('is not decompressed beyond the limit', async () => {
    const member = gzipSync(Buffer.alloc(mebibyte));
    const bombs = {
      gzip: Buffer.concat(Array(900).fill(member)),
      br: brotliCompressSync(Buffer.alloc(128 * mebibyte), {
        params: { [constants.BROTLI_PARAM_QUALITY]: 1 },
      }),
    };
    for (const [encoding, bomb] of Object.entries(bombs)) {
      expect(bomb.length).toBeLessThan(mebibyte);
      expect(await outcomeOf(bomb, { 'Content-Encoding': encoding })).toMatch(
        /^413.*limits\.body_bytes/,
      );
    }
  });

  it('may be nested 64 deep and no more', async () => {
    const nested = (depth: number) =>
      `{"context":{"a":${'['.repeat(depth - 2)}${']'.repeat(depth - 2)}}}`;
    expect(await outcomeOf(nested(64))).toMatch(/^200/);
    for (const depth of [65, 200_000]) {
      expect(await outcomeOf(nested(depth))).toMatch(/^400.*limits\.nesting/);
    }
  });

  it('is refused by its stated length, before it is sent', async () => {
    const connection = await openSocket(relay.ports.http);
    connection.startPost(path, `Content-Length: ${mebibyte + 1}`);
    await expect.poll(connection.statuses).toEqual([413]);
  });

  it('is held to limits that the options lower', async () => {
    const limits = { body_bytes: 30, nesting: 2 };
    const strict = await serveDocument(flagFile({ a: 1 }), {}, { limits });
    expect((await strict.post(path, { context: {} })).status).toBe(200);
    expect((await strict.post(path, { context: { a: [] } })).status).toBe(400);
    expect((await strict.post(path, '{}'.padEnd(31))).status).toBe(413);
  });
});

it('cuts off slow and endless requests, with one answer each, and serves others', async () => {
  const [head, slow, endless, unused, idle] = await Promise.all(
    Array.from({ length: 5 }, () => openSocket(relay.ports.http)),
  );
  idle.startPost(path);
  // An earlier refusal on a connection does not stand for a later request's.
  head.startPost('/nowhere', 'Content-Length: 1');
  await expect.poll(head.statuses).toEqual([404]);
  head.socket.write(' ');
  head.socket.write(`POST ${path} HTTP/1.1\r\n`);
  slow.startPost(path, 'Content-Length: 100000');
  endless.startPost(path, 'Transfer-Encoding: chunked');
  const chunk = (size: number) =>
    `${size.toString(16)}\r\n${' '.repeat(size)}\r\n`;
  endless.socket.write(chunk(mebibyte + 1));
  const drip = setInterval(() => {
    slow.socket.write(' ');
    endless.socket.write(chunk(1000));
  }, 50);
  onTestFinished(() => clearInterval(drip));
  expect((await relay.evaluate('a')).value).toBe(1);

  const cutOff = [head, slow, endless, unused];
  await expect.poll(() => cutOff.every(({ closed }) => closed)).toBe(true);
  expect(cutOff.map(({ statuses }) => statuses())).toEqual([
    [404, 408],
    [408],
    [413],
    // A pool would take an answer here for that of its first request.
    [],
  ]);
  expect(head.text).toContain('limits.body_timeout');
  idle.startPost(path);
  await expect.poll(idle.statuses).toEqual([200, 200]);
  expect(relay.log()).not.toContain('"level":"error"');
});

it('refuses a URL and headers over 64 KiB', async () => {
  const query = (size: number) => relay.get(`/v1/values?a=${'a'.repeat(size)}`);
  expect((await query(60_000)).status).toBe(200);
  expect((await query(66_000)).status).toBe(413);
});

it('refuses streams over the limit, until one closes', async () => {
  const open = () => openStream(`${relay.url}/ofrep/v1/events`);
  const [first, second, third] = [await open(), await open(), await open()];
  expect([first.status, second.status, third.status]).toEqual([200, 200, 503]);
  expect(third.response.headers['retry-after']).toBe('1');
  await expect.poll(() => third.text).toContain('limits.streams');
  const grpc = connectGrpc(relay).stream('v2/EventStream');
  await expect
    .poll(() => grpc.failure)
    .toEqual({
      code: 'UNAVAILABLE',
      details: expect.stringContaining('limits.streams'),
    });
  first.close();
  await expect.poll(async () => (await open()).status).toBe(200);
});

it('holds gRPC requests to the same size and depth', async () => {
  const grpc = connectGrpc(relay);
  const resolve = (a: unknown) =>
    grpc.call('v2/ResolveInt', { flagKey: 'a', context: toStruct({ a }) });
  expect(await resolve('x'.repeat(mebibyte - 100))).toMatchObject({
    value: '1',
  });
  expect(await resolve('x'.repeat(mebibyte))).toEqual({
    code: 'RESOURCE_EXHAUSTED',
    details: expect.stringContaining(`vs ${mebibyte}`),
  });
  expect((await resolve('x'.repeat(9 * mebibyte))).code).toBe(
    'RESOURCE_EXHAUSTED',
  );
  for (const kind of ['list', 'object'] as const) {
    for (const depth of [64, 1000, 80_000]) {
      const deep = rawResolveAll(nestedValue(depth, kind));
      expect((await grpc.call('v1/ResolveAll', deep)).details).toContain(
        'limits.nesting',
      );
    }
  }
});

it.each([
  ['nothing', Buffer.alloc(0)],
  ['objects', rawField(5)],
  ['lists', rawField(6)],
  ['lists of one item', rawField(6, rawField(1))],
])('takes a gRPC list of %s only while the heap has room', async (_, item) => {
  const grpc = connectGrpc(relay);
  const field = rawField(1, item);
  const resolve = (size: number) => {
    const items = Buffer.alloc(size - (size % field.length), field);
    return grpc.call('v1/ResolveAll', rawResolveAll(rawField(6, items)));
  };
  expect(await resolve(mebibyte - 100)).toEqual({
    code: 'RESOURCE_EXHAUSTED',
    details: expect.stringContaining("the relay's memory"),
  });
  // The largest list that is accepted must not end the relay.
  let size = mebibyte;
  while ((await resolve((size -= 20_000))).code === 'RESOURCE_EXHAUSTED');
  expect(await resolve(size)).toHaveProperty('flags.a');
});

it.each([
  ['objects', (count: number) => `[${'{},'.repeat(count)}0]`],
  ['nested lists', (count: number) => '['.repeat(count) + ']'.repeat(count)],
  ['wide text', (count: number) => `"🙂${'x'.repeat(count * 10)}"`],
])('takes JSON of %s only while the heap has room', async (_, build) => {
  const source = { type: 'file', path: 'flags.json' };
  const lenient = await startRelay({
    files: { 'flags.json': flagFile({ a: 1 }) },
    options: {
      environments: { main: { source } },
      limits: { body_bytes: 64 * mebibyte },
    },
    env: capped(64),
  });
  const post = (count: number) =>
    lenient.post(path, `{"context":{"a":${build(count)}}}`);
  expect(await (await post(4_000_000)).text()).toContain("the relay's memory");
  // The largest body that is parsed must not end the relay.
  let count = 2_000_000;
  while ((await post(count)).status === 413) count = Math.floor(count * 0.9);
  expect((await lenient.evaluate('a')).value).toBe(1);
});

it("counts gRPC's health watches apart, to the same limit", async () => {
  const grpc = connectGrpc(relay);
  for (const watch of [
    grpc.stream('health/Watch'),
    grpc.stream('health/Watch'),
  ]) {
    await expect.poll(() => watch.messages).toHaveLength(1);
  }
  const third = grpc.stream('health/Watch');
  await expect.poll(() => third.failure).toMatchObject({ code: 'UNAVAILABLE' });
});

it('takes a body that arrives a byte at a time', async () => {
  const source = { type: 'file', path: 'flags.json' };
  const patient = await startRelay({
    files: { 'flags.json': flagFile({ a: 1 }) },
    options: {
      environments: { main: { source } },
      limits: { body_timeout: 50 },
    },
    env: capped(64),
  });
  const body = JSON.stringify({ context: { long: 'x'.repeat(700_000) } });
  const connection = await openSocket(patient.ports.http);
  connection.startPost(path, 'Transfer-Encoding: chunked');
  connection.socket.write(`${body.replace(/./g, '1\r\n$&\r\n')}0\r\n\r\n`);
  await expect.poll(connection.statuses, { timeout: 50_000 }).toEqual([200]);
});
