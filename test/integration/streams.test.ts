import { expect, it } from 'vitest';
import {
  configcatDocument,
  connectGrpc,
  sseData,
} from '../support/configcat.ts';
import { changesIn, toUser } from '../support/grpc.ts';
import { type Relay } from '../support/process.ts';
import { flagFile, serveDocument } from '../support/relay.ts';
import { openStream } from '../support/stream.ts';
import { startValve } from '../support/valve.ts';

/** Follows the flag `a` over SSE and over gRPC. */
async function follow({ ports }: Pick<Relay, 'ports'>, user = {}) {
  const path = `/sse/default/eval/${sseData({ key: 'a', user })}`;
  const sse = await openStream(`http://127.0.0.1:${ports.http}${path}`);
  const request = { key: 'a', user: toUser(user) };
  const grpc = connectGrpc({ ports }).stream(
    'configcat/EvalFlagStream',
    request,
  );
  const values = () => [
    sse.messages().map(({ value }) => value),
    grpc.messages.map(({ stringValue = null }) => stringValue),
  ];
  await expect.poll(() => grpc.messages.length).toBeGreaterThan(0);
  return { sse, grpc, values };
}

const onBoth = (...values: unknown[]) => [values, values];

async function evaluations(relay: Relay) {
  return Number(
    /^flagrelay_evaluations_total\S+ (\d+)/m.exec(await relay.metrics())![1],
  );
}

it('sends a result only when it changes, and says when the flag is gone', async () => {
  const relay = await serveDocument(flagFile({ a: 'one', b: 1 }));
  const { values } = await follow(relay);
  for (const flags of [{ a: 'one', b: 2 }, { a: '' }, {}, { a: 'back' }]) {
    relay.edit(flagFile(flags));
    await relay.post('/api/refresh', '');
  }
  await expect.poll(values).toEqual(onBoth('one', '', null, 'back'));
});

it('evaluates equal subscriptions once, whatever the order of their attributes', async () => {
  const relay = await serveDocument(flagFile({ a: 'one' }));
  const users = [{ x: 1, y: 2 }, { y: 2, x: 1 }, { x: 1, y: 2 }, { x: 2 }];
  const followers = await Promise.all(users.map((user) => follow(relay, user)));
  // Two users, in two encodings.
  expect(await evaluations(relay)).toBe(4);
  relay.edit(flagFile({ a: 'two' }));
  for (const { values } of followers) {
    await expect.poll(values).toEqual(onBoth('one', 'two'));
  }
  expect(await evaluations(relay)).toBe(8);
});

it('keeps apart users that JSON would confuse', async () => {
  const grpc = connectGrpc(await serveDocument(configcatDocument()));
  const time = new Date(0);
  for (const [since, stringValue] of [
    [time, 'yes'],
    [time.toISOString(), 'no'],
    [-Infinity, 'yes'],
    [Infinity, 'no'],
  ]) {
    const request = { key: 'byTime', user: toUser({ since }) };
    const { messages } = grpc.stream('configcat/EvalFlagStream', request);
    await expect.poll(() => messages).toMatchObject([{ stringValue }]);
  }
});

it("shares nothing between a server key's stream and a client key's", async () => {
  const flags = flagFile({ a: 1, secret: { client: false, default: 'on' } });
  const relay = await serveDocument(flags, {
    keys: { server: ['s'], client: ['c'] },
  });
  for (const [key, seen] of Object.entries({ s: ['a', 'secret'], c: ['a'] })) {
    const url = `${relay.url}/sse/default/eval-all`;
    const stream = await openStream(url, { 'x-api-key': key });
    await expect.poll(() => stream.messages().map(Object.keys)).toEqual([seen]);
  }
});

it('gives a slow reader the latest value and no backlog, and delays no one', async () => {
  const relay = await serveDocument(flagFile({ a: '0' }));
  const valves = [
    await startValve(relay.ports.http),
    await startValve(relay.ports.grpc),
  ];
  const slow = await follow({
    ports: { http: valves[0].port, grpc: valves[1].port },
  });
  const quick = connectGrpc(relay).stream('configcat/EvalFlagStream', {
    key: 'a',
  });
  await expect.poll(slow.values).toEqual(onBoth('0'));
  for (const valve of valves) valve.shut();
  // Together they are several times what the kernel's buffers hold.
  const edits = 24;
  for (let edit = 1; edit <= edits; edit++) {
    const a = edit < edits ? String(edit).padEnd(1_000_000) : 'last';
    relay.edit(flagFile({ a }));
    await relay.post('/api/refresh', '');
    await expect
      .poll(() => quick.messages.at(-1)?.stringValue === a)
      .toBe(true);
  }
  for (const valve of valves) valve.open();
  await expect
    .poll(() => slow.values().map((all) => all.at(-1) === 'last'))
    .toEqual([true, true]);
  const [overSse, overGrpc] = slow.values().map(({ length }) => length);
  expect(overSse).toBeLessThan(edits * 0.75);
  expect(overGrpc).toBe(3);
});

it('holds SSE and gRPC together to limits.streams, until one closes', async () => {
  const relay = await serveDocument(
    flagFile({ a: 'one' }),
    {},
    { limits: { streams: 2 } },
  );
  const { grpc } = await follow(relay);
  const url = `${relay.url}/sse/default/eval-all`;
  const refused = await fetch(url);
  expect([refused.status, refused.headers.get('retry-after')]).toEqual([
    503,
    '1',
  ]);
  expect(await refused.text()).toContain('limits.streams');
  const events = connectGrpc(relay).stream('v2/EventStream');
  await expect
    .poll(() => events.failure)
    .toEqual({
      code: 'UNAVAILABLE',
      details: expect.stringContaining('limits.streams'),
    });
  grpc.call.cancel();
  await expect.poll(async () => (await openStream(url)).status).toBe(200);
});

it('tells every stream when the clock changes a result', async () => {
  const relay = await serveDocument(flagFile({ a: 'start' }));
  const { values } = await follow(relay);
  const events = connectGrpc(relay).stream('v2/EventStream');
  await expect.poll(() => events.messages.length).toBe(1);
  const from = new Date(Date.now() + 3000).toISOString();
  const schedule = [{ serve: 'early' }, { from, serve: 'late' }];
  const variants = { early: 'early', late: 'late' };
  relay.edit(flagFile({ a: { variants, default: { schedule } } }));
  await relay.post('/api/refresh', '');
  await expect.poll(values).toEqual(onBoth('start', 'early', 'late'));
  await expect
    .poll(() => events.messages.slice(1).map(changesIn))
    .toEqual([{ a: 'update' }, { a: 'update' }]);
});

it('ends the gRPC streams of a key that a reload removes', async () => {
  const relay = await serveDocument(flagFile({ a: 1 }), {
    keys: { server: ['old', 'new'] },
  });
  const open = (key: string) =>
    (['configcat/EvalAllFlagsStream', 'v2/EventStream'] as const).map(
      (method) => connectGrpc(relay).stream(method, {}, { 'x-api-key': key }),
    );
  const streams = [...open('old'), ...open('new')];
  const counts = () => streams.map(({ messages }) => messages.length);
  await expect.poll(counts).toEqual([1, 1, 1, 1]);
  const source = { type: 'file', path: 'flags.json' };
  await relay.reload({
    environments: { default: { source, keys: { server: ['new'] } } },
  });
  relay.edit(flagFile({ a: 2 }));
  await expect.poll(counts).toEqual([1, 1, 2, 2]);
  await expect
    .poll(() => streams.map(({ failure }) => failure?.code))
    .toEqual(['UNAUTHENTICATED', 'UNAUTHENTICATED', undefined, undefined]);
});
