import { once } from 'node:events';
import { Agent, request, type IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';
import { expect, it, onTestFinished } from 'vitest';
import { WebSocket, type ClientOptions } from 'ws';
import { flagFile, serveDocument } from '../support/relay.ts';
import { openStream } from '../support/stream.ts';

const constant = (value: unknown) => ({
  variations: { only: value },
  defaultRule: { variation: 'only' },
});
const flags = { edited: constant(1), kept: constant(1), removed: constant(1) };
const keys = { server: ['server-key'], client: ['web-key'] };
const ws = '/ws/v1/flag/change';
const sse = '/stream/v1/sse/flag/change';

async function openSocket(url: string, options?: ClientOptions) {
  const socket = new WebSocket(url, options);
  onTestFinished(() => socket.terminate());
  const messages: unknown[] = [];
  socket.on('message', (data, isBinary) =>
    messages.push(isBinary ? data : JSON.parse(String(data))),
  );
  const closed = new Promise((resolve) => socket.on('close', resolve));
  await once(socket, 'open');
  return { socket, closed, messages: () => messages };
}

it.each([
  [ws, openSocket],
  ['/stream/v1/ws/flag/change', openSocket],
  [sse, openStream],
])(
  '%s tells of each edit, and shows a client key no rules',
  async (path, open) => {
    const relay = await serveDocument(flags, { keys });
    const server = await open(`${relay.url}${path}?apiKey=server-key`);
    const client = await open(`${relay.url}${path}?apiKey=web-key`);
    const edit = (value: number) =>
      relay.edit({
        edited: constant(value),
        kept: flags.kept,
        fresh: constant(1),
      });
    edit(2);
    await expect.poll(server.messages).toEqual([
      {
        deleted: { removed: constant(1) },
        added: { fresh: constant(1) },
        updated: { edited: { old_value: constant(1), new_value: constant(2) } },
      },
    ]);
    const updated = { edited: { old_value: {}, new_value: {} } };
    for (const value of [3, 4]) {
      edit(value);
      await expect.poll(client.messages).toHaveLength(value - 1);
    }
    expect(client.messages()).toEqual([
      { deleted: { removed: {} }, added: { fresh: {} }, updated },
      { deleted: {}, added: {}, updated },
      { deleted: {}, added: {}, updated },
    ]);
  },
);

it('names only the flags that a client key sees, in any format', async () => {
  const document = (value: string) =>
    flagFile({ shown: value, hidden: { client: false, default: value } });
  const relay = await serveDocument(document('on'), { keys });
  const { messages } = await openSocket(`${relay.url}${ws}?apiKey=web-key`);
  relay.edit(document('off'));
  await expect
    .poll(messages)
    .toEqual([
      { deleted: {}, added: {}, updated: { shown: expect.anything() } },
    ]);
});

it('tells streams and pollers of what the clock changes', async () => {
  const progressiveRollout = {
    initial: { variation: 'only', date: '2020-01-01' },
    end: { variation: 'only', date: '2999-01-01' },
  };
  const ramp = { ...constant(1), defaultRule: { progressiveRollout } };
  const relay = await serveDocument({ ...flags, ramp });
  const etag = (await relay.get('/v1/flag/change')).headers.get('etag');
  const { messages } = await openSocket(relay.url + ws);
  await expect
    .poll(() => messages()[0])
    .toEqual({
      deleted: {},
      added: {},
      updated: { ramp: expect.anything() },
    });
  const polled = await relay.get('/v1/flag/change', { 'if-none-match': etag });
  expect(polled.status).toBe(200);
});

it('answers a poll with 304 until an edit, and then with that flag’s new hash', async () => {
  const relay = await serveDocument(flags);
  const first = await relay.get('/v1/flag/change');
  const before = await first.json();
  const poll = () =>
    relay.get('/v1/flag/change', {
      'if-none-match': first.headers.get('etag'),
    });
  expect((await poll()).status).toBe(304);
  relay.edit({ ...flags, edited: constant(2) });
  await expect.poll(async () => (await poll()).status).toBe(200);
  const after = await (await poll()).json();
  expect(after.hash).not.toBe(before.hash);
  expect(after.flags.edited).not.toBe(before.flags.edited);
  expect(after.flags.kept).toBe(before.flags.kept);
});

it('refuses a WebSocket without a key, from a foreign origin, or over the limit', async () => {
  const cors = { allowed_origins: ['https://app.test'] };
  const relay = await serveDocument(
    flags,
    { keys },
    { limits: { streams: 1 }, http: { ofrep: { cors } } },
  );
  const url = `${relay.url}${ws}?apiKey=web-key`;
  await expect(openSocket(relay.url + ws)).rejects.toThrow('401');
  await expect(
    openSocket(url, { origin: 'https://other.test' }),
  ).rejects.toThrow('403');
  await expect(openSocket(`${relay.url}/nowhere`)).rejects.toThrow('404');
  expect((await fetch(url)).status).toBe(400);

  const { socket } = await openSocket(url, { origin: 'https://app.test' });
  await expect(openSocket(url)).rejects.toThrow('503');
  expect(await relay.metrics()).toMatch(/transport="websocket"\} 1$/m);
  socket.close();
  await expect.poll(relay.metrics).toMatch(/transport="websocket"\} 0$/m);
  expect(relay.log()).not.toContain('web-key');
});

it('ends a WebSocket with its key, and the others when it stops', async () => {
  const relay = await serveDocument(flags, { keys });
  const old = await openSocket(`${relay.url}${ws}?apiKey=web-key`);
  const kept = await openSocket(`${relay.url}${ws}?apiKey=server-key`);
  const deaf = await openSocket(`${relay.url}${ws}?apiKey=server-key`);
  deaf.socket.pause();
  const source = { type: 'file', path: 'flags.json' };
  await relay.reload({
    environments: { default: { source, keys: { server: keys.server } } },
  });
  expect(await old.closed).toBe(1008);
  expect(await relay.stop('SIGTERM')).toBe(0);
  expect(await kept.closed).toBe(1001);
});

it('drops a WebSocket that answers no ping or talks too much, and keeps the rest', async () => {
  const http = { sse: { heart_beat_interval: 0.5 } };
  const relay = await serveDocument(flags, {}, { http });
  const alive = await openSocket(relay.url + ws);
  const silent = await openSocket(relay.url + ws, { autoPong: false });
  const loud = await openSocket(relay.url + ws);
  loud.socket.send('x'.repeat(2000));
  await Promise.all([silent.closed, loud.closed]);
  relay.edit({ kept: flags.kept });
  await expect.poll(alive.messages).toHaveLength(1);
});

it("serves requests that offer another protocol, as Java's client does", async () => {
  const relay = await serveDocument(flags);
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  const headers = { connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c' };
  for (let count = 0; count < 20; count++) {
    const url = `${relay.url}/ofrep/v1/evaluate/flags/kept`;
    const sent = request(url, { method: 'POST', headers, agent }).end('{}');
    const [response] = (await once(sent, 'response')) as [IncomingMessage];
    expect(await json(response)).toMatchObject({ value: 1 });
    expect(sent.reusedSocket).toBe(count > 0);
  }
  expect(relay.log()).not.toContain('MaxListeners');
});
