import { constants } from 'node:http2';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { connectGrpc } from '../support/configcat.ts';
import { methodOf, toStruct, toUser } from '../support/grpc.ts';
import { dripOf, floodOf, framed, openSession } from '../support/http2.ts';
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
  await expect.poll(() => calls.every(({ outcome }) => outcome)).toBe(true);
  expect(calls.map(({ outcome }) => outcome)).toEqual(
    Array(3).fill(expect.stringMatching(/^DEADLINE_EX.*limits.body_timeout/)),
  );
  await expect.poll(() => silent.closed).toBe(true);
  relay.folder.write('flags.json', flagFile({ a: 2 }));
  await expect.poll(() => stream.messages).toHaveLength(2);
});

it('refuses a request by its stated size, and a second message', async () => {
  const { start } = await serve({});
  const [large, twice] = [start(method), start(method)];
  large.stream.write(framed(messageOf(mebibyte)).subarray(0, 5));
  twice.stream.write(Buffer.concat([small, small]));
  await expect
    .poll(() => [large.outcome, twice.outcome])
    .toEqual(
      [`vs ${mebibyte}`, 'too many messages'].map((cause) =>
        expect.stringMatching(`^RESOURCE_EXHAUSTED .*${cause}`),
      ),
    );
});

it("reads eight of a connection's requests at a time, and keeps no other connection waiting", async () => {
  const { relay, start, settle } = await serve({});
  const slow = Array.from({ length: 8 }, () => start(method));
  const ninth = start(method);
  ninth.stream.resume().end(small);
  await settle();
  expect(await connectGrpc(relay).call(method, requestOf(0))).toMatchObject({
    value: '1',
  });
  expect(ninth.outcome).toBeUndefined();
  slow[0].stream.close(constants.NGHTTP2_CANCEL);
  await expect.poll(() => ninth.outcome).toBe('OK OK');
});

describe('limits.buffered_bytes', () => {
  const large = framed(messageOf(mebibyte - 100));
  const big = 'x'.repeat(mebibyte);

  it('counts what a request has brought, and not the size that it states', async () => {
    const { relay, start, settle } = await serve({ buffered_bytes: 1000 });
    const slow = Array.from({ length: 4 }, () => start(method));
    for (const { stream } of slow) stream.write(large.subarray(0, 5));
    await settle();
    expect(
      await connectGrpc(relay).call(method, requestOf(100_000)),
    ).toMatchObject({ value: '1' });
    const body = '{}'.padEnd(100_000);
    expect((await relay.post('/ofrep/v1/evaluate/flags', body)).status).toBe(
      200,
    );
    expect(await finish(slow[0], large.subarray(5))).toBe('OK OK');
  });

  it('serves many compressed requests at once, within its memory', async () => {
    const { relay, start } = await serve({});
    const before = await measure(relay);
    const request = framed(gzipSync(messageOf(mebibyte - 100)), true);
    const calls = Array.from({ length: 300 }, () =>
      finish(start(method, { 'grpc-encoding': 'gzip' }), request),
    );
    expect([...new Set(await Promise.all(calls))]).toEqual(['OK OK']);
    expect((await measure(relay)).peakRss - before.rss).toBeLessThan(
      250 * mebibyte,
    );
  });

  it('closes the connection that holds the most of unfinished requests', async () => {
    const { relay, start } = await serve({ buffered_bytes: 24 * mebibyte });
    const modest = start(method);
    modest.stream.write(large.subarray(0, 100_000));
    const greedy = await openSession(relay.ports.grpc);
    for (let count = 0; count < 4; count++) {
      greedy.start(method).stream.write(large.subarray(0, -1));
    }
    await expect.poll(() => greedy.session.destroyed).toBe(true);
    await relay.waitFor(/closed gRPC connections .*limits.buffered_bytes/);
    expect(await finish(modest, large.subarray(100_000))).toBe('OK OK');
  });

  it('goes on counting a request that was refused while its caller keeps it open', async () => {
    const { session, start } = await serve({
      buffered_bytes: 1000,
      body_timeout: 0.5,
    });
    for (let count = 0; count < 20 && !session.destroyed; count++) {
      const call = start(method);
      call.stream.write(large.subarray(0, -1));
      await expect.poll(() => call.outcome ?? session.destroyed).toBeTruthy();
    }
    expect(session.destroyed).toBe(true);
  });

  it('closes a connection whose requests come a byte at a time, before the heap is full', async () => {
    const { relay } = await serve({});
    const dripper = await openSocket(relay.ports.grpc);
    dripper.socket.write(floodOf(method, 8));
    // Each round stays within what HTTP/2's flow control allows.
    for (let at = 0; at < large.length && !dripper.closed; at += 4096) {
      const { bytesRead } = dripper.socket;
      dripper.socket.write(dripOf(large.subarray(at, at + 4096), 8));
      await expect
        .poll(() => dripper.closed || dripper.socket.bytesRead > bytesRead, {
          interval: 1,
        })
        .toBe(true);
    }
    await relay.waitFor(/closed gRPC connections/);
    await expectHealthy(relay);
  });

  it('counts the large context of a stream until it closes', async () => {
    const { relay } = await serve({ buffered_bytes: 8 * 150_000 });
    const grpc = connectGrpc(relay);
    const user = toUser({ padding: 'x'.repeat(100_000) });
    const open = async () => {
      const stream = grpc.stream('configcat/EvalFlagStream', {
        key: 'a',
        user,
      });
      await expect
        .poll(() => stream.failure ?? stream.messages[0])
        .toBeDefined();
      return stream;
    };
    const first = await open();
    expect((await open()).failure).toEqual({
      code: 'UNAVAILABLE',
      details: expect.stringContaining('limits.buffered_bytes'),
    });
    expect(await grpc.call(method, requestOf(100_000))).toMatchObject({
      value: '1',
    });
    first.call.cancel();
    await expect.poll(async () => (await open()).messages).toHaveLength(1);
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
  const { relay } = await serve({ buffered_bytes: 64 * mebibyte });
  const before = await measure(relay);
  // 400 MiB are on offer, and none of the requests ends.
  const request = framed(messageOf(mebibyte - 100));
  const callers = await Promise.all(
    Array.from({ length: 100 }, () => openSession(relay.ports.grpc)),
  );
  for (const { start } of callers) {
    for (let count = 0; count < 4; count++) {
      start(method).stream.write(request.subarray(0, -1));
    }
  }
  await expectHealthy(relay);

  const open = () => callers.filter(({ session }) => !session.destroyed);
  await expect.poll(() => open().length).toBeLessThanOrEqual(2);
  const during = await measure(relay);
  expect(during.buffers - before.buffers).toBeLessThan(16 * mebibyte);
  expect(during.peakRss - before.rss).toBeLessThan(100 * mebibyte);
  expect(
    await connectGrpc(relay).call(method, requestOf(100_000)),
  ).toMatchObject({ value: '1' });
});
