import { setTimeout as sleep } from 'node:timers/promises';
import { launchRelay } from '../support/process.ts';
import { documentResponder, launchUpstream } from '../support/upstream.ts';
import { onLoadCore, onServerCore, residentMegabytes } from './load/cores.ts';
import { openListeners } from './load/listeners.ts';
import { apiKey, headers } from './load/servers.ts';
import { alternate, printTable, summary } from './measure.ts';

const count = 10_000;
const documentOf = (version: number) => ({ flagrelay: 1, flags: { version } });

/** One change to 10,000 SSE clients, from the request that causes it to the last client. */
export async function benchmark() {
  let version = 0;
  const upstream = await launchUpstream(documentResponder(documentOf(version)));
  const bench = {
    source: { type: 'http', url: upstream.url },
    keys: { server: [apiKey] },
  };
  const relay = await launchRelay({
    options: { environments: { bench } },
    wrapper: onServerCore,
  });
  const change = () => {
    upstream.serve(documentOf(++version));
    return relay.post('/hook/bench', '');
  };
  try {
    await relay.ready();
    const before = residentMegabytes(relay.child.pid);
    const path = () => '/ofrep/v1/events';
    const listeners = await openListeners(relay.url, path, headers, count);
    const megabytes = residentMegabytes(relay.child.pid) - before;
    const round = async () => {
      await sleep(400);
      return listeners.timeBroadcast(change);
    };
    const { times } = await onLoadCore(() =>
      alternate({ times: round }, { rounds: 7 }),
    ).finally(listeners.close);
    printTable([
      ['last client told after', summary(times, ' ms')],
      ['memory per stream', `${((megabytes * 1024) / count).toFixed(1)} KB`],
    ]);
  } finally {
    await Promise.all([relay.dispose(), upstream.close()]);
  }
}
