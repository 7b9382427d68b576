import { onLoadCore } from './load/cores.ts';
import { documents, flagCount } from './load/documents.ts';
import { drive } from './load/http-load.ts';
import {
  headers,
  bulkExchanges,
  launchPinnedRelay,
  singleExchanges,
} from './load/servers.ts';
import { alternate, printTable, summary } from './measure.ts';

/** Single and bulk OFREP requests a second, on one core. */
export async function benchmark() {
  const document = documents.configcat(flagCount);
  const relay = await launchPinnedRelay(document);
  const measure = (exchanges, connections) => async () => {
    const load = { url: relay.url, headers, exchanges, connections };
    return (await drive({ ...load, seconds: 1.5 })).rate;
  };
  try {
    const rates = await onLoadCore(() =>
      alternate(
        {
          single: measure(singleExchanges(document), 64),
          bulk: measure(bulkExchanges(document), 16),
        },
        { rounds: 7, warmUps: 2 },
      ),
    );
    printTable([
      ['single', summary(rates.single, '/s')],
      [`bulk, ${flagCount} flags`, summary(rates.bulk, '/s')],
    ]);
  } finally {
    await relay.dispose();
  }
}
