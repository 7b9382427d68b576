import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { followStream } from '@flagrelay/client';
import { expect, it, onTestFinished } from 'vitest';
import { toStreamResponse } from '../../packages/client/src/stream.ts';
import { nodeOptions, versioned } from '../support/cluster.ts';
import { grpcClient } from '../support/grpc.ts';
import { launchRedis } from '../support/redis.ts';
import { startRelay, startUpstream } from '../support/relay.ts';
import { describeWith, findProgram } from '../support/requirements.ts';
import { openSocket } from '../support/socket.ts';

const streamCount = 60;
const mostRounds = 20_000;
const path = '/ofrep/v1/evaluate/flags/version';

/** Repeats some work until the test ends, or until told to stop. */
function repeat(work: () => Promise<unknown>, pauseMs: number) {
  let isStopped = false;
  const done = (async () => {
    for (let round = 0; round < mostRounds && !isStopped; round++) {
      await work();
      await sleep(pauseMs);
    }
  })();
  const stop = () => {
    isStopped = true;
    return done;
  };
  onTestFinished(stop);
  return stop;
}

/** A relay, and what a load balancer that polls `/readyz` knows of it. */
async function startNode(options: Record<string, unknown>) {
  const relay = await startRelay({ options });
  const grpc = grpcClient(relay.ports.grpc);
  onTestFinished(grpc.close);
  const node = { relay, grpc, state: 'unknown', answers: { http: 0, grpc: 0 } };
  repeat(async () => {
    // Its port may soon be another test's.
    if (node.state === 'gone') return;
    node.state = await fetch(`${relay.diagUrl}/readyz`)
      .then(async (response) => (await response.json()).status)
      .catch(() => 'gone');
  }, 100);
  return node;
}

type Node = Awaited<ReturnType<typeof startNode>>;

const ask = {
  async http({ relay }: Node) {
    const response = await relay.post(path, { context: {} });
    return response.json();
  },
  grpc: ({ grpc }: Node) => grpc.call('v1/ResolveInt', { flagKey: 'version' }),
};

/** Follows the change stream as the providers do, and notes each return. */
function follow(pick: () => Node, signal: AbortSignal) {
  const follower = {
    isOpen: false,
    messages: 0,
    returns: [] as { toldMs: number; waitedMs: number }[],
  };
  let text = '';
  let closedAt: number | undefined;
  async function* keeping(body: AsyncIterable<Uint8Array>) {
    for await (const chunk of body) {
      text += Buffer.from(chunk).toString();
      yield chunk;
    }
  }
  void followStream({
    async connect(headers, signal) {
      if (closedAt !== undefined) {
        const toldMs = Number(/retry: (\d+)\n\n$/.exec(text)?.[1]);
        const waitedMs = performance.now() - closedAt;
        follower.returns.push({ toldMs, waitedMs });
      }
      text = '';
      const url = `${pick().relay.url}/ofrep/v1/events`;
      const stream = toStreamResponse(await fetch(url, { headers, signal }));
      return { ...stream, body: keeping(stream.body) };
    },
    onOpen: () => (follower.isOpen = true),
    onMessage: () => follower.messages++,
    onClose() {
      follower.isOpen = false;
      closedAt = performance.now();
    },
    timeoutMs: 30_000,
    maxBackoffMs: 30_000,
    signal,
  });
  return follower;
}

const redis = findProgram('redis-server');

describeWith({ redis }, 'a rolling restart under load', () => {
  it('fails no request, and spreads out the streams that return', async () => {
    const store = await launchRedis();
    onTestFinished(store.dispose);
    let version = 1;
    const source = await startUpstream((_, response) =>
      response.end(JSON.stringify(versioned(version))),
    );
    const roles = [false, true].map((enabled) => ({
      ...nodeOptions(store.cache, source.url, { offline: { enabled } }),
      // The Helm chart's delay.
      shutdown: { delay: 5, timeout: 60 },
      // A busy test machine is neither overload nor a slow client.
      limits: { body_timeout: 120, queue_delay: 60 },
    }));
    const nodes = await Promise.all(roles.map(startNode));
    const ready = () => nodes.filter(({ state }) => state === 'ready');
    await expect.poll(() => ready().length).toBe(2);

    // Nothing here retries, so every failure shows.
    let turn = 0;
    const pick = () => ready()[turn++ % ready().length];
    const failures: unknown[] = [];
    const callers = ['http', 'http', 'http', 'http', 'grpc', 'grpc'];
    const stops = callers.map((transport) =>
      repeat(async () => {
        const node = pick();
        const answer = await ask[transport](node).catch((error) => error);
        if (Number(answer.value) === 1) node.answers[transport]++;
        else failures.push(answer);
      }, 5),
    );
    const ending = new AbortController();
    setMaxListeners(streamCount, ending.signal);
    onTestFinished(() => ending.abort());
    const followers = Array.from({ length: streamCount }, () =>
      follow(pick, ending.signal),
    );
    const countOpen = () => followers.filter(({ isOpen }) => isOpen).length;
    const expectLoadOn = (node: Node) =>
      expect
        .poll(() => Math.min(...Object.values(node.answers)))
        .toBeGreaterThan(20);
    await expect.poll(countOpen).toBe(streamCount);

    for (const [index, options] of roles.entries()) {
      const old = nodes[index];
      const replacement = await startNode(options);
      nodes.push(replacement);
      await expectLoadOn(old);
      await expectLoadOn(replacement);
      const slow = await openSocket(old.relay.ports.http);
      slow.startPost(path, 'Content-Length: 2', 'Expect: 100-continue');
      await expect.poll(slow.statuses).toEqual([100]);

      // Readiness drops while the node still serves, and ends its connections.
      const exited = old.relay.stop('SIGTERM');
      await expect.poll(() => old.state).toBe('stopping');
      const late = await old.relay.post(path, { context: {} });
      expect(late.headers.get('connection')).toBe('close');
      expect(await late.json()).toMatchObject({ value: 1 });

      // A request that outlasts the listeners is still answered.
      await expect.poll(() => old.state).toBe('gone');
      slow.socket.write('{}');
      await expect.poll(slow.statuses).toEqual([100, 200]);
      expect(await exited).toBe(0);
      const [, sinceSignal] = old.relay.log().split('"msg":"stopping"');
      expect(sinceSignal).not.toContain('"level":"error"');
    }

    await expect.poll(countOpen).toBe(streamCount);
    await Promise.all(stops.map((stop) => stop()));
    expect(failures).toEqual([]);

    // Every stream was told when to return, and none came back sooner.
    expect(followers.filter(({ returns }) => returns.length === 0)).toEqual([]);
    const returns = followers.flatMap(({ returns }) => returns);
    const isPatient = ({ toldMs, waitedMs }) => waitedMs > toldMs - 50;
    expect(returns.filter((each) => !isPatient(each))).toEqual([]);
    const seconds = returns.map(({ toldMs }) => Math.floor(toldMs / 1000));
    for (const second of new Set(seconds)) {
      const share = seconds.filter((each) => each === second).length;
      expect(share / seconds.length).toBeLessThan(0.6);
    }

    const before = followers.map(({ messages }) => messages);
    version = 2;
    await expect
      .poll(() => followers.filter((each, at) => each.messages === before[at]))
      .toEqual([]);
  }, 180_000);
});
