import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { root } from '../support/process.ts';
import { residentMegabytes } from './load/cores.ts';
import { launchBare, launchPinnedRelay } from './load/servers.ts';
import { alternate, printTable, ratios, summary } from './measure.ts';

/** Resident memory three seconds after the start, with every default port open. */
export async function benchmark() {
  const example = readFileSync(join(root, 'examples/flags.yml'));
  const settled = (start) => async () => {
    const server = await start();
    await sleep(3000);
    const megabytes = residentMegabytes(server.child.pid);
    await server.dispose();
    return megabytes;
  };
  const memory = await alternate(
    {
      relay: settled(() => launchPinnedRelay(example, {}, 'flags.yml')),
      bare: settled(() => launchBare('bare-http.js')),
    },
    { rounds: 3, warmUps: 0 },
  );
  printTable([
    ['Flagrelay', summary(memory.relay, ' MB')],
    ['bare node:http', summary(memory.bare, ' MB')],
    ['ratio', summary(ratios(memory.relay, memory.bare))],
  ]);
}
