import { setTimeout as sleep } from 'node:timers/promises';
import { launchRelay } from '../support/process.ts';
import { documentResponder, launchUpstream } from '../support/upstream.ts';
import { onLoadCore, onServerCore, residentMegabytes } from './load/cores.ts';
import { openListeners } from './load/listeners.ts';
import { apiKey, headers, launchBare } from './load/servers.ts';
import { alternate, printTable, ratios, summary } from './measure.ts';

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
  const bare = await launchBare('bare-http.js');
  const revision = 'a'.repeat(24);
  const broadcast = `id: ${revision}\ndata: {"type":"refetchEvaluation","etag":"${revision}"}\n\n`;
  const kilobytes = { relay: [] as number[], bare: [] as number[] };

  // One side's streams at a time: both would pass the usual limit of open files.
  const round =
    (name, { url, child }, cause) =>
    async () => {
      const before = residentMegabytes(child.pid);
      const listeners = await openListeners(
        url,
        () => '/ofrep/v1/events',
        headers,
        count,
      );
      try {
        kilobytes[name].push(
          ((residentMegabytes(child.pid) - before) * 1024) / count,
        );
        await listeners.timeBroadcast(cause);
        await sleep(400);
        return await listeners.timeBroadcast(cause);
      } finally {
        listeners.close();
        await sleep(400);
      }
    };

  try {
    await relay.ready();
    const times = await onLoadCore(() =>
      alternate(
        {
          relay: round('relay', relay, () => {
            upstream.serve(documentOf(++version));
            return relay.post('/hook/bench', '');
          }),
          bare: round('bare', bare, () =>
            fetch(bare.url, {
              method: 'POST',
              body: JSON.stringify({ broadcast }),
            }),
          ),
        },
        { rounds: 7, warmUps: 0 },
      ),
    );
    // Later rounds reuse the memory of the first.
    printTable([
      ['', 'last client told after', 'memory per stream'],
      [
        'Flagrelay',
        summary(times.relay, ' ms'),
        `${kilobytes.relay[0].toFixed(1)} KB`,
      ],
      [
        'bare node:http',
        summary(times.bare, ' ms'),
        `${kilobytes.bare[0].toFixed(1)} KB`,
      ],
      ['ratio', summary(ratios(times.relay, times.bare))],
    ]);
  } finally {
    await Promise.all([relay.dispose(), bare.dispose(), upstream.close()]);
  }
}
