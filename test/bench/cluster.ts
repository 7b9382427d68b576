// From a webhook on one node to an SSE message on another, through Redis. The
// time covers the fetch from an upstream on loopback, and both nodes' compiling.
import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { nodeOptions, versioned, versionOn } from '../support/cluster.ts';
import { launchRelay, type Relay } from '../support/process.ts';
import { launchRedis } from '../support/redis.ts';
import { documentResponder, launchUpstream } from '../support/upstream.ts';
import { alternate, printTable, quantile, summary } from './measure.ts';

/** A node starts the fetches of two webhooks at least 250 ms apart. */
const pauseMs = 270;

function documentOf(version: number, count: number) {
  const flag = (index: number) => ({
    variants: { on: true, off: false },
    rules: [
      {
        when: { attribute: 'plan', op: 'in', value: ['pro', `plan-${index}`] },
        serve: 'on',
      },
    ],
    default: 'off',
  });
  const flags = Array.from({ length: count }, (_, index) => [
    `flag-${index}`,
    flag(index),
  ]);
  return versioned(version, Object.fromEntries(flags));
}

/** Opens a node's stream. The result gives the time of its next message. */
async function listenTo({ url }: Relay) {
  const request = get(`${url}/ofrep/v1/events`, { agent: false });
  const [response] = (await once(request, 'response')) as [IncomingMessage];
  response.on('error', () => undefined);
  response.on('data', (chunk) => {
    if (chunk.includes('refetchEvaluation'))
      response.emit('told', performance.now());
  });
  return async (): Promise<number> =>
    (await once(response, 'told', { signal: AbortSignal.timeout(10_000) }))[0];
}

async function measure(flags: number) {
  const cleanUps: (() => Promise<unknown>)[] = [];
  try {
    let version = 0;
    const redis = await launchRedis();
    cleanUps.push(redis.dispose);
    const upstream = await launchUpstream(
      documentResponder(documentOf(version, flags)),
    );
    cleanUps.push(upstream.close);
    // Neither polls, so only Redis's message can carry the change.
    const options = nodeOptions(redis.cache, upstream.url, {
      environment: { poll_interval: 3600 },
      offline: { cache_poll_interval: 3600 },
    });
    const start = async () => {
      const relay = await launchRelay({ options });
      cleanUps.unshift(relay.dispose);
      await relay.ready();
      return { relay, nextMessage: await listenTo(relay) };
    };
    const [hooked, other] = [await start(), await start()];

    const timeTo = (node: typeof hooked) => async () => {
      upstream.serve(documentOf(++version, flags));
      await sleep(pauseMs);
      const sentAt = performance.now();
      const [toldAt] = await Promise.all([
        node.nextMessage(),
        hooked.relay.post('/hook/shop', ''),
      ]);
      if ((await versionOn(node.relay)) !== version)
        throw new Error('the message came before the change');
      return toldAt - sentAt;
    };
    return await alternate(
      { same: timeTo(hooked), other: timeTo(other) },
      { rounds: 21, warmUps: 3 },
    );
  } finally {
    for (const cleanUp of cleanUps) await cleanUp();
  }
}

export async function benchmark(): Promise<void> {
  const rows = [
    ['Flags', 'To the same node', 'To another node', '90th percentile'],
  ];
  for (const flags of [100, 1000]) {
    const { same, other } = await measure(flags);
    rows.push([
      String(flags),
      summary(same, ' ms'),
      summary(other, ' ms'),
      `${quantile(other, 0.9).toFixed(1)} ms`,
    ]);
  }
  printTable(rows);
}
