import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { root } from '../support/process.ts';
import { residentMegabytes } from './load/cores.ts';
import { launchBare, launchPinnedRelay } from './load/servers.ts';
import { printTable, ratios, summary } from './measure.ts';

/**
 * Resident memory of three relays and three bare servers, with every default
 * port open. V8 gives back what the start needed after about 15 seconds.
 */
export async function benchmark() {
  const example = readFileSync(join(root, 'examples/flags.yml'));
  const [relays, bares] = [[], []];
  const rows = [['after', 'Flagrelay', 'bare node:http', 'ratio']];
  try {
    for (let count = 0; count < 3; count++) {
      relays.push(await launchPinnedRelay(example, {}, 'flags.yml'));
      bares.push(await launchBare('bare-http.js'));
    }
    let waited = 0;
    for (const seconds of [3, 30]) {
      await sleep((seconds - waited) * 1000);
      waited = seconds;
      const [relay, bare] = [relays, bares].map((servers) =>
        servers.map(({ child }) => residentMegabytes(child.pid)),
      );
      rows.push([
        `${seconds} s`,
        summary(relay, ' MB'),
        summary(bare, ' MB'),
        summary(ratios(relay, bare)),
      ]);
    }
  } finally {
    await Promise.all([...relays, ...bares].map((server) => server.dispose()));
  }
  printTable(rows);
}
