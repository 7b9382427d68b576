import { onLoadCore } from './load/cores.ts';
import { documents, flagCount } from './load/documents.ts';
import { drive } from './load/http-load.ts';
import {
  headers,
  launchBare,
  launchPinnedRelay,
  singleExchanges,
} from './load/servers.ts';
import { alternate, printTable, ratios, summary } from './measure.ts';

/** Single-flag OFREP, with keys and metrics on, beside a bare `node:http` responder. */
export async function benchmark() {
  const document = documents.configcat(flagCount);
  const exchanges = singleExchanges(document);
  const unchecked = exchanges.map((exchange) => ({
    ...exchange,
    check: JSON.parse,
  }));
  const relay = await launchPinnedRelay(document);
  const bare = await launchBare('bare-http.js');
  const rateOf = async (url, exchanges) =>
    (await drive({ url, headers, exchanges, seconds: 1.5 })).rate;
  try {
    const rates = await onLoadCore(() =>
      alternate(
        {
          relay: () => rateOf(relay.url, exchanges),
          bare: () => rateOf(bare.url, unchecked),
        },
        { rounds: 11, warmUps: 2 },
      ),
    );
    printTable([
      ['Flagrelay', summary(rates.relay, '/s')],
      ['bare node:http', summary(rates.bare, '/s')],
      ['ratio', summary(ratios(rates.relay, rates.bare))],
    ]);
  } finally {
    await Promise.all([relay.dispose(), bare.dispose()]);
  }
}
