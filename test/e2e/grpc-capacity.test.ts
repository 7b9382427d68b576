import { constants } from 'node:http2';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { connectGrpc } from '../support/configcat.ts';
import { methodOf, toStruct } from '../support/grpc.ts';
import { floodOf, framed, openSession } from '../support/http2.ts';
import { capped, measure, mebibyte } from '../support/memory.ts';
import type { Relay } from '../support/process.ts';
import { flagFile, startRelay } from '../support/relay.ts';
import { openSocket } from '../support/socket.ts';

const method = 'v2/ResolveInt';
const requestOf = (size: number) => ({
  flagKey: 'a',
  context: toStruct({ padding: 'x'.repeat(size) }),
});
const messageOf = (size: number) =>
  methodOf(method).requestSerialize(requestOf(size));
const small = framed(messageOf(0));
const busy = (option: string) =>
  expect.stringMatching(`^UNAVAILABLE .*limits.${option}`);

async function serve(limits: object, flags: object = {}) {
  const source = { type: 'file', path: 'flags.json' };
  const relay = await startRelay({
    files: { 'flags.json': flagFile({ a: 1, ...flags }) },
    options: {
      environments: { main: { source } },
      limits: { body_timeout: 60, ...limits },
    },
    env: capped(64),
  });
  return { relay, ...(await openSession(relay.ports.grpc)) };
}

type Call = ReturnType<Awaited<ReturnType<typeof openSession>>['start']>;

/** Sends the rest of a request, and gives how the call ends. */
async function finish(call: Call, rest?: Buffer) {
  call.stream.resume().end(rest);
  await expect.poll(() => call.outcome).toBeDefined();
  return call.outcome;
}

const expectHealthy = async ({ diagUrl }: Relay) =>
  expect((await fetch(`${diagUrl}/healthz`)).status).toBe(200);

describe('limits.connections', () => {
  it('closes a connection over it, until another closes', async () => {
    const { relay, session } = await serve({ connections: 1 });
    const ask = () => connectGrpc(relay).call(method, requestOf(0));
    expect(await ask()).toMatchObject({ code: 'UNAVAILABLE' });
    await relay.waitFor(/the gRPC port has 1 \(limits.connections\)/);
    expect((await relay.evaluate('a')).value).toBe(1);
    session.destroy();
    await expect.poll(ask).toMatchObject({ value: '1' });
  });

  it('refuses a call over it, until another ends or is cancelled', async () => {
    const { relay, start, settle } = await serve({ connections: 2 });
    const [first, second] = [start(method), start(method)];
    await settle();
    const ask = () => finish(start(method), small);
    expect(await ask()).toEqual(busy('connections'));
    expect(await relay.metrics()).toMatch(
      /grpc_requests_total{.*ResolveInt.*UNAVAILABLE.*} 1/,
    );
    expect(await finish(first, small)).toBe('OK OK');
    start(method);
    expect(await ask()).toEqual(busy('connections'));
    second.stream.close(constants.NGHTTP2_CANCEL);
    await expect.poll(ask).toBe('OK OK');
  });

  it('closes a connection whose calls over it pile up', async () => {
    const { relay } = await serve({ connections: 2 });
    const flooder = await openSocket(relay.ports.grpc);
    // The calls arrive while the relay is stopped, so that it reads them at once.
    relay.child.kill('SIGSTOP');
    await new Promise((sent) =>
      flooder.socket.write(floodOf(method, 4000), sent),
    );
    relay.child.kill('SIGCONT');
    await expect.poll(() => flooder.closed).toBe(true);
    await expect
      .poll(() => connectGrpc(relay).call(method, requestOf(0)))
      .toMatchObject({ value: '1' });
  });
});

it('ends silent connections and unfinished requests, but no stream', async () => {
  const { relay, start } = await serve({ body_timeout: 1 });
  const stream = connectGrpc(relay).stream('configcat/EvalFlagStream', {
    key: 'a',
  });
  await expect.poll(() => stream.messages).toHaveLength(1);
  const silent = await openSocket(relay.ports.grpc);
  const calls = [start(method), start(method), start(method)];
  calls[1].stream.write(small.subarray(0, -1));
  calls[2].stream.write(small);
  // grpc-js answers this one, and would leave it open.
  const late = start(method, { 'grpc-timeout': '1m' });
  await expect
    .poll(() => [...calls, late].every(({ stream }) => stream.closed))
    .toBe(true);
  expect(calls.map(({ outcome }) => outcome)).toEqual(
    Array(3).fill(expect.stringMatching(/^DEADLINE_EX.*limits.body_timeout/)),
  );
  await expect.poll(() => silent.closed).toBe(true);
  relay.folder.write('flags.json', flagFile({ a: 2 }));
  await expect.poll(() => stream.messages).toHaveLength(2);
});

it('refuses a request by its stated size, a second message, and tiny pieces', async () => {
  const { start, settle } = await serve({});
  const [large, twice, drip] = [start(method), start(method), start(method)];
  large.stream.write(framed(messageOf(mebibyte)).subarray(0, 5));
  twice.stream.write(Buffer.concat([small, small.subarray(0, 5)]));
  for (const byte of framed(messageOf(1000)).subarray(0, 200)) {
    if (drip.outcome) break;
    drip.stream.write(Buffer.of(byte));
    await settle();
  }
  await expect
    .poll(() => [large.outcome, twice.outcome, drip.outcome])
    .toEqual(
      ['limits.body_bytes', 'too many messages', 'small pieces'].map((cause) =>
        expect.stringMatching(`^RESOURCE_EXHAUSTED .*${cause}`),
      ),
    );
});

describe('limits.buffered_bytes', () => {
  const large = framed(messageOf(100_000));
  const big = 'x'.repeat(mebibyte);

  it('refuses large requests on both ports while one fills it, and serves small ones', async () => {
    const { relay, start, settle } = await serve({ buffered_bytes: 150_000 });
    const slow = start(method);
    slow.stream.write(large.subarray(0, 5));
    await settle();
    const grpc = connectGrpc(relay);
    expect(await grpc.call(method, requestOf(100_000))).toEqual({
      code: 'UNAVAILABLE',
      details: expect.stringContaining('limits.buffered_bytes'),
    });
    const post = () =>
      relay.post('/ofrep/v1/evaluate/flags', '{}'.padEnd(100_000));
    expect((await post()).status).toBe(503);
    expect(await grpc.call(method, requestOf(0))).toMatchObject({ value: '1' });
    expect(await finish(slow, large.subarray(5))).toBe('OK OK');
    expect((await post()).status).toBe(200);
  });

  it('takes back what a broken connection had', async () => {
    const { relay, session, start, settle } = await serve({
      buffered_bytes: 150_000,
    });
    start(method).stream.write(large.subarray(0, 5));
    await settle();
    session.destroy();
    const grpc = connectGrpc(relay);
    await expect
      .poll(() => grpc.call(method, requestOf(100_000)))
      .toMatchObject({ value: '1' });
  });

  it('counts a compressed request by what it may expand to, until it has', async () => {
    const { relay, start, settle } = await serve({ buffered_bytes: 150_000 });
    const gzip = { 'grpc-encoding': 'gzip' };
    const compressing = connectGrpc(relay, {
      'grpc.default_compression_algorithm': 2,
    });
    for (let count = 0; count < 4; count++) {
      const { messages } = compressing.stream('configcat/EvalFlagStream', {
        key: 'a',
      });
      await expect.poll(() => messages).toHaveLength(1);
    }
    const bomb = framed(gzipSync(messageOf(500_000)), true);
    const slow = start(method, gzip);
    slow.stream.write(bomb.subarray(0, 5));
    await settle();
    expect(await finish(start(method, gzip), bomb)).toEqual(
      busy('buffered_bytes'),
    );
    expect(await finish(slow, bomb.subarray(5))).toBe('OK OK');
  });

  it('counts answers that wait for their reader', async () => {
    const { relay, start } = await serve({ buffered_bytes: 1000 }, { big });
    const slow = start('v1/ResolveAll');
    slow.stream.end(framed(Buffer.alloc(0)));
    await expect.poll(() => slow.isAnswered).toBe(true);
    const grpc = connectGrpc(relay);
    expect((await grpc.call('v1/ResolveAll')).details).toContain(
      'limits.buffered_bytes',
    );
    slow.stream.resume();
    await expect.poll(() => slow.outcome).toBe('OK OK');
    expect(await grpc.call('v1/ResolveAll')).toHaveProperty('flags.big');
  });

  it('lets streams take turns with a large change', async () => {
    const { relay } = await serve({ buffered_bytes: 1000 }, { big });
    const grpc = connectGrpc(relay);
    const streams = Array.from({ length: 4 }, () =>
      grpc.stream('configcat/EvalAllFlagsStream'),
    );
    const counts = () => streams.map(({ messages }) => messages.length);
    await expect.poll(counts).toEqual([1, 1, 1, 1]);
    relay.folder.write('flags.json', flagFile({ a: 2, big }));
    await expect.poll(counts).toEqual([2, 2, 2, 2]);
  });

  it('ends a stream whose turn does not come', async () => {
    const limits = { buffered_bytes: 1000, body_timeout: 1 };
    const { relay, start } = await serve(limits, { big });
    const slow = start('v1/ResolveAll');
    slow.stream.end(framed(Buffer.alloc(0)));
    await expect.poll(() => slow.isAnswered).toBe(true);
    const stream = connectGrpc(relay).stream('configcat/EvalAllFlagsStream');
    await expect
      .poll(() => stream.failure)
      .toEqual({
        code: 'UNAVAILABLE',
        details: expect.stringContaining('limits.buffered_bytes'),
      });
  });
});

describe('limits.queue_delay', () => {
  /** The calls arrive while the relay is stopped, so that they wait together. */
  async function burst(queue_delay: number, count: number) {
    const { relay, start } = await serve({ queue_delay });
    relay.child.kill('SIGSTOP');
    const calls = Array.from({ length: count }, () => start(method));
    await Promise.all(
      calls.map(
        ({ stream }) => new Promise((sent) => stream.resume().end(small, sent)),
      ),
    );
    relay.child.kill('SIGCONT');
    await expect.poll(() => calls.every(({ outcome }) => outcome)).toBe(true);
    return calls.map(({ outcome }) => outcome).filter((it) => it !== 'OK OK');
  }

  it('refuses the tail of a long queue', async () => {
    const refused = await burst(1e-6, 600);
    expect(refused.length).toBeLessThanOrEqual(600 - 256);
    expect([...new Set(refused)]).toEqual([busy('queue_delay')]);
  });

  it('serves a long queue that stays within it', async () => {
    expect(await burst(600, 600)).toEqual([]);
  });
});

it('stays within its memory under overload, and answers /healthz', async () => {
  const { relay, start } = await serve({
    connections: 300,
    buffered_bytes: 8 * mebibyte,
  });
  const before = await measure(relay);
  // 400 MiB are on offer, and none of the requests ends.
  const request = framed(messageOf(mebibyte - 100));
  const calls = Array.from({ length: 400 }, () => start(method));
  for (const { stream } of calls) stream.write(request.subarray(0, -1));
  await expectHealthy(relay);

  const waiting = () => calls.filter(({ outcome }) => !outcome);
  await expect.poll(() => waiting().length).toBe(8);
  const admitted = waiting();
  await expect
    .poll(() => admitted.every(({ stream }) => stream.writableLength === 0))
    .toBe(true);
  for (const { outcome } of calls)
    if (outcome) expect(outcome).toEqual(busy(''));
  const during = await measure(relay);
  expect(during.buffers - before.buffers).toBeLessThan(16 * mebibyte);
  expect(during.peakRss - before.rss).toBeLessThan(100 * mebibyte);
  for (const call of admitted) {
    expect(await finish(call, request.subarray(-1))).toBe('OK OK');
  }
});
