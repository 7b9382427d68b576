import { expect } from 'vitest';
import { byKey, flag } from './launchdarkly.ts';
import type { RelaySetup } from './process.ts';
import { startRelay, startUpstream } from './relay.ts';
import { documentResponder } from './upstream.ts';

/** Stands in for LaunchDarkly: the SDK key alone decides the value of `stage`. */
export async function startAccount(stages: Record<string, string>) {
  const upstream = await startUpstream((request, response, body) => {
    const stage = stages[request.headers.authorization!];
    if (stage === undefined) return response.writeHead(401).end();
    const flags = byKey([flag('stage', { variations: ['off', stage] })]);
    return documentResponder({ flags, segments: {} })(request, response, body);
  });
  const fetchesWith = (key: string) =>
    upstream.requests.filter(({ headers }) => headers.authorization === key)
      .length;

  const optionsFor = (
    cache,
    key,
    { offline = false, poll_interval = 0.2 },
  ) => ({
    cache,
    data_dir: 'data',
    offline: { enabled: offline, cache_poll_interval: 0.1 },
    environments: {
      shop: {
        source: { type: 'launchdarkly', key, base_url: upstream.url },
        poll_interval,
      },
    },
  });

  return {
    upstream,
    stages,
    fetchesWith,
    /** Resolves once a key has been used for this many more polls. */
    async polled(key: string, count: number) {
      const target = fetchesWith(key) + count;
      await expect.poll(() => fetchesWith(key)).toBeGreaterThanOrEqual(target);
    },
    async startNode(
      cache: object,
      key: string,
      setup: RelaySetup & { offline?: boolean; poll_interval?: number } = {},
    ) {
      const options = optionsFor(cache, key, setup);
      const relay = await startRelay({ ...setup, options });
      return {
        ...relay,
        stage: async () =>
          (await relay.evaluate('stage', { targetingKey: 'ann' })).value,
        rotate: (next: string) => relay.reload(optionsFor(cache, next, setup)),
      };
    },
  };
}
