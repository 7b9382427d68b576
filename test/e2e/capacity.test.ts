import { randomBytes } from 'node:crypto';
import { brotliCompressSync, constants, gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { capped, measure, mebibyte } from '../support/memory.ts';
import type { Relay } from '../support/process.ts';
import { flagFile, startRelay } from '../support/relay.ts';
import { openSocket } from '../support/socket.ts';

const path = '/ofrep/v1/evaluate/flags/a';

function serve(limits: object, flags: object = {}) {
  const source = { type: 'file', path: 'flags.json' };
  return startRelay({
    files: { 'flags.json': flagFile({ a: 1, ...flags }) },
    options: {
      environments: { main: { source } },
      limits: { body_timeout: 60, ...limits },
    },
    env: capped(128),
  });
}

type Connection = Awaited<ReturnType<typeof openSocket>>;

/** The status of one more request on a connection. */
async function ask(connection: Connection, ...headers: string[]) {
  const { length } = connection.statuses();
  connection.startPost(path, ...headers);
  await expect.poll(connection.statuses).toHaveLength(length + 1);
  return connection.statuses()[length];
}

async function expectBusy(connection: Connection, option: string) {
  await expect.poll(() => connection.text).toContain(option);
  expect(connection.text).toMatch(/HTTP\/1.1 503[^{]*Retry-After: 1\r\n/);
}

const descriptorsOf = async (relay: Relay) =>
  (await measure(relay)).descriptors;

/** Closes a connection, and waits until the relay has seen that. */
async function hangUp(relay: Relay, { socket }: Connection) {
  const before = await descriptorsOf(relay);
  socket.resetAndDestroy();
  await expect.poll(() => descriptorsOf(relay)).toBeLessThan(before);
}

describe('limits.connections', () => {
  it('gives a connection over it one 503, until another closes', async () => {
    const relay = await serve({ connections: 2 });
    const open = () => openSocket(relay.ports.http);
    const [first, second, third] = [await open(), await open(), await open()];
    expect([await ask(first), await ask(second)]).toEqual([200, 200]);
    third.startPost(path);
    await expectBusy(third, 'limits.connections');
    await expect.poll(() => third.closed).toBe(true);
    expect((await fetch(`${relay.diagUrl}/healthz`)).status).toBe(200);
    first.socket.destroy();
    await expect.poll(async () => ask(await open())).toBe(200);
  });

  it('holds a request for an unknown route to it too', async () => {
    const relay = await serve({ connections: 1 });
    expect(await ask(await openSocket(relay.ports.http))).toBe(200);
    const surplus = await openSocket(relay.ports.http);
    surplus.startPost('/nowhere');
    await expectBusy(surplus, 'limits.connections');
    await expect.poll(() => surplus.closed).toBe(true);
  });

  it('gives a freed place to one waiting connection only', async () => {
    const relay = await serve({ connections: 1 });
    const open = () => openSocket(relay.ports.http);
    const [first, second, third] = [await open(), await open(), await open()];
    expect(await ask(first)).toBe(200);
    await hangUp(relay, first);
    expect([await ask(second), await ask(third)]).toEqual([200, 503]);
  });

  it('counts a connection once, however often it offers h2c', async () => {
    const relay = await serve({ connections: 2 });
    const java = await openSocket(relay.ports.http);
    for (let count = 0; count < 4; count++) {
      expect(await ask(java, 'Connection: Upgrade', 'Upgrade: h2c')).toBe(200);
    }
    expect(await ask(await openSocket(relay.ports.http))).toBe(200);
  });
});

describe('limits.buffered_bytes', () => {
  const body = '{}'.padEnd(100_000);
  // Requests get an eighth, which has room for one such body.
  const buffered_bytes = 8 * 150_000;

  /** Sends all of a body but its last byte, and waits until the relay has it. */
  async function stall(relay: Relay) {
    const connection = await openSocket(relay.ports.http);
    connection.startPost(path, `Content-Length: ${body.length}`);
    connection.socket.write(body.slice(0, -1));
    await measure(relay);
    return connection;
  }

  it('refuses a large body while others fill it, and serves small ones', async () => {
    const relay = await serve({ buffered_bytes });
    const slow = await stall(relay);
    await expectBusy(await stall(relay), 'limits.buffered_bytes');
    expect((await relay.evaluate('a')).value).toBe(1);
    slow.socket.write(' ');
    await expect.poll(slow.statuses).toEqual([200]);
    expect((await relay.post(path, body)).status).toBe(200);
  });

  it('takes back exactly what a broken upload had', async () => {
    const relay = await serve({ buffered_bytes });
    await hangUp(relay, await stall(relay));
    const slow = await stall(relay);
    expect((await relay.post(path, body)).status).toBe(503);
    slow.socket.write(' ');
    await expect.poll(slow.statuses).toEqual([200]);
  });

  it('counts what a body has brought, and not the length that it states', async () => {
    const relay = await serve({ buffered_bytes });
    for (const header of [
      'Content-Length: 1000000',
      'Transfer-Encoding: chunked',
    ]) {
      const { socket, startPost } = await openSocket(relay.ports.http);
      startPost(path, header);
      socket.write(`fffff\r\n${' '.repeat(20_000)}`);
    }
    await measure(relay);
    expect((await relay.post(path, body)).status).toBe(200);
  });

  it('counts what a body decompresses to, and not what it might', async () => {
    const relay = await serve({ buffered_bytes });
    await stall(relay);
    const post = async (size: number) => {
      const response = await fetch(relay.url + path, {
        method: 'POST',
        headers: { 'Content-Encoding': 'br' },
        body: brotliCompressSync('{}'.padEnd(size)),
      });
      return response.status;
    };
    expect([
      await post(40_000),
      await post(60_000),
      await post(40_000),
    ]).toEqual([200, 503, 200]);
  });

  it('never refuses a request that is alone', async () => {
    const big = 'x'.repeat(100_000);
    const relay = await serve({ buffered_bytes: 1000 }, { big });
    const noise = randomBytes(50_000).toString('hex');
    const response = await fetch(`${relay.url}/ofrep/v1/evaluate/flags/big`, {
      method: 'POST',
      headers: { 'Content-Encoding': 'gzip' },
      body: gzipSync(JSON.stringify({ context: { noise } })),
    });
    expect(response.status).toBe(200);
  });

  it('counts answers that wait for their reader, and a document once', async () => {
    const big = 'x'.repeat(12 * mebibyte);
    const relay = await serve({ buffered_bytes: 16 * mebibyte }, { big });
    const download = async (route: string) => {
      const reader = await openSocket(relay.ports.http);
      reader.socket.once('data', () => reader.socket.pause());
      reader.socket.write(`GET ${route} HTTP/1.1\r\nHost: relay\r\n\r\n`);
      await expect.poll(reader.statuses).toHaveLength(1);
      return reader;
    };
    const first = await download('/v1/flag/configuration');
    const second = await download('/v1/flag/configuration');
    expect([first.statuses(), second.statuses()]).toEqual([[200], [200]]);
    await hangUp(relay, first);
    await expectBusy(await download('/v1/values'), 'limits.buffered_bytes');
    await hangUp(relay, second);
    expect((await download('/v1/values')).statuses()).toEqual([200]);
  });
});

describe('limits.queue_delay', () => {
  async function burst(relay: Relay, count: number) {
    const connection = await openSocket(relay.ports.http);
    const request = 'GET /v1/values/a HTTP/1.1\r\nHost: a\r\n\r\n';
    connection.socket.write(request.repeat(count));
    await expect.poll(connection.statuses).toHaveLength(count);
    return connection;
  }

  it('refuses the tail of a long queue, and never a short queue', async () => {
    const relay = await serve({ queue_delay: 1e-6 });
    const long = await burst(relay, 600);
    expect(long.statuses().indexOf(503)).toBeGreaterThanOrEqual(256);
    await expectBusy(long, 'limits.queue_delay');
    expect((await burst(relay, 200)).statuses()).not.toContain(503);
  });

  it('serves a long queue that stays within it', async () => {
    const relay = await serve({ queue_delay: 600 });
    expect((await burst(relay, 600)).statuses()).not.toContain(503);
  });
});

it('stays within its memory under overload, and answers /healthz', async () => {
  const relay = await serve({
    connections: 300,
    buffered_bytes: 64 * mebibyte,
  });
  const before = await measure(relay);
  // 400 MiB are on offer, and none of the bodies ends.
  const almost = Buffer.from('{}'.padEnd(mebibyte - 1));
  const callers: Connection[] = [];
  while (callers.length < 400) callers.push(await openSocket(relay.ports.http));
  const sent = callers.map((caller) => {
    caller.startPost(path, `Content-Length: ${mebibyte}`);
    return new Promise((resolve) => caller.socket.write(almost, resolve));
  });
  expect((await fetch(`${relay.diagUrl}/healthz`)).status).toBe(200);
  await Promise.all(sent);

  const waiting = () => callers.filter((it) => !it.text && !it.closed);
  // Eight fit in their share, and the oldest may go beyond it.
  await expect.poll(() => waiting().length).toBeLessThanOrEqual(9);
  const refused = callers.filter(({ text }) => text);
  expect(refused.length).toBeGreaterThanOrEqual(291);
  for (const caller of refused) await expectBusy(caller, 'limits.');
  // Refused bodies may still be arriving, and are freed once they are read.
  await expect
    .poll(async () => (await measure(relay)).buffers - before.buffers)
    .toBeLessThan(16 * mebibyte);
  const during = await measure(relay);
  expect(during.peakRss - before.rss).toBeLessThan(200 * mebibyte);

  // A body that is still on its way may yet be refused.
  const admitted = waiting();
  for (const { socket } of admitted) socket.write(' ');
  const statuses = () => admitted.flatMap((caller) => caller.statuses());
  await expect.poll(statuses).toHaveLength(admitted.length);
  expect(statuses()).toContain(200);
});

it('stays within its memory when many small bodies decompress to too much', async () => {
  const relay = await serve({});
  const before = await measure(relay);
  const body = brotliCompressSync(Buffer.alloc(64 * mebibyte), {
    params: {
      [constants.BROTLI_PARAM_QUALITY]: 2,
      [constants.BROTLI_PARAM_LGWIN]: 24,
    },
  });
  const headers = { 'Content-Encoding': 'br' };
  const responses = await Promise.all(
    Array.from({ length: 60 }, () =>
      fetch(relay.url + path, { method: 'POST', headers, body }),
    ),
  );
  expect(responses.map(({ status }) => status)).toEqual(Array(60).fill(413));
  const after = await measure(relay);
  expect(after.peakRss - before.rss).toBeLessThan(300 * mebibyte);
});
