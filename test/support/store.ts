import { onTestFinished } from 'vitest';
import { admin, adminOf } from './admin.ts';
import type { RelaySetup } from './process.ts';
import { launchRedis } from './redis.ts';
import { startRelay } from './relay.ts';
import { findProgram } from './requirements.ts';

export const redisNeeds = { 'redis-server': findProgram('redis-server') };

/** A store that lasts for one test. */
export async function startStore(launch = launchRedis) {
  const store = await launch();
  onTestFinished(store.dispose);
  return store;
}

/** The variables for a process whose clock is some hours ahead, or behind. */
export function skewedClock(hours: number) {
  const code = `const real=Date,now=()=>real.now()+${hours}*36e5;globalThis.Date=new Proxy(real,{construct:(_,a,t)=>Reflect.construct(real,a.length?a:[now()],t),get:(_,k)=>k=='now'?now:real[k]})`;
  return {
    NODE_OPTIONS: `--import="data:text/javascript,${encodeURIComponent(code)}"`,
  };
}

/** Starts a node whose one environment, `shop`, has the `store` source. */
export async function startStoreNode(
  cache: object,
  {
    environment = {},
    options = {},
    ...setup
  }: RelaySetup & { environment?: object } = {},
) {
  const shop = {
    source: { type: 'store' },
    poll_interval: 0.2,
    ...environment,
  };
  const relay = await startRelay({
    ...setup,
    options: {
      admin,
      cache,
      data_dir: 'data',
      environments: { shop },
      ...options,
    },
  });
  const call = adminOf(relay, 'shop');
  return {
    ...relay,
    call,
    values: async () => (await relay.get('/v1/values')).json(),
    /** Switches a flag on or off, and gives the status. */
    set: async (key: string, isOn: boolean) =>
      (await call('PUT', `/flags/${key}`, { default: isOn ? 'on' : 'off' }))
        .status,
  };
}
