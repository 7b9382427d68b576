import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { root } from '../support/process.ts';
import { residentMegabytes } from './load/cores.ts';
import { launchPinnedRelay } from './load/servers.ts';
import { printTable, summary } from './measure.ts';

/**
 * Resident memory of three relays, with every default
 * port open. V8 gives back what the start needed after about 15 seconds.
 */
export async function benchmark() {
  const example = readFileSync(join(root, 'examples/flags.yml'));
  const relays = [];
  const rows = [['after', 'resident']];
  try {
    for (let count = 0; count < 3; count++) {
      relays.push(await launchPinnedRelay(example, {}, 'flags.yml'));
    }
    let waited = 0;
    for (const seconds of [3, 30]) {
      await sleep((seconds - waited) * 1000);
      waited = seconds;
      const sizes = relays.map(({ child }) => residentMegabytes(child.pid));
      rows.push([`${seconds} s`, summary(sizes, ' MB')]);
    }
  } finally {
    await Promise.all(relays.map((relay) => relay.dispose()));
  }
  printTable(rows);
}
