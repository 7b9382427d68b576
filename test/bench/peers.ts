import { onLoadCore } from './load/cores.ts';
import { documents, flagCount } from './load/documents.ts';
import { drive } from './load/http-load.ts';
import {
  bulkExchanges,
  headers,
  launchPinnedRelay,
  singleExchanges,
} from './load/servers.ts';
import { alternate, median, printTable, ratios, summary } from './measure.ts';

/**
 * The relay beside any running OFREP server, each on the same document:
 * `OFREP_PEERS='flagd=http://127.0.0.1:8016'`, with more after commas. Each name
 * is a format of load/documents.ts, and the peer must be serving that document.
 */
export async function benchmark() {
  const peers = process.env.OFREP_PEERS?.split(',').map((peer) =>
    peer.split('='),
  );
  if (!peers) return console.log('Skipped: OFREP_PEERS names no peer.');
  const rows = [['format', 'work', 'Flagrelay', 'peer', 'ratio']];
  for (const [format, peerUrl] of peers) {
    const document = documents[format](flagCount);
    const relay = await launchPinnedRelay(document);
    const compare = async (work, unit, measure) => {
      const figures = await onLoadCore(() =>
        alternate(
          { relay: () => measure(relay.url), peer: () => measure(peerUrl) },
          { rounds: 11, warmUps: 2 },
        ),
      );
      const ratio = summary(ratios(figures.relay, figures.peer));
      rows.push([
        format,
        work,
        summary(figures.relay, unit),
        summary(figures.peer, unit),
        ratio,
      ]);
      return median(figures.peer);
    };
    try {
      const single = {
        headers,
        exchanges: singleExchanges(document),
        seconds: 1,
      };
      const topRate = await compare(
        'single',
        '/s',
        async (url) => (await drive({ ...single, url })).rate,
      );
      const rate = Math.round(topRate / 2);
      await compare(
        `p99 at ${rate}/s`,
        ' ms',
        async (url) => (await drive({ ...single, url, rate })).p99,
      );
      const bulk = {
        headers,
        exchanges: bulkExchanges(document),
        seconds: 1,
        connections: 16,
      };
      await compare(
        'bulk',
        '/s',
        async (url) => (await drive({ ...bulk, url })).rate,
      );
    } finally {
      await relay.dispose();
    }
  }
  printTable(rows);
}
