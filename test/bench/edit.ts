import assert from 'node:assert/strict';
import { stringify } from 'yaml';
import { adminOf } from '../support/admin.ts';
import { readProcessorSeconds } from './load/cores.ts';
import { documents, keyOf } from './load/documents.ts';
import { headers, launchPinnedRelay } from './load/servers.ts';
import { printTable, summary } from './measure.ts';

const count = 2000;
const files = {
  'flags.yml': (document) =>
    stringify(document, { aliasDuplicateObjects: false }),
  'flags.json': (document) => JSON.stringify(document, undefined, 2),
};

/** Switches one flag through the management API, until the relay serves the change. */
export async function benchmark() {
  const rows = [[`${count} flags in`, 'time', 'CPU time']];
  for (const [name, encode] of Object.entries(files)) {
    const text = encode(documents.flagrelay(count));
    const relay = await launchPinnedRelay(text, {}, name);
    const [times, cpuTimes] = [[], []];
    try {
      // The first edit counts too, since a script may make only one.
      for (let round = 0; round < 7; round++) {
        const key = keyOf(round * 300);
        const used = readProcessorSeconds(relay.child.pid);
        const start = performance.now();
        const edit = await adminOf(relay, 'bench')('PATCH', `/flags/${key}`, [
          { op: 'add', path: '/enabled', value: false },
        ]);
        times.push(performance.now() - start);
        cpuTimes.push((readProcessorSeconds(relay.child.pid) - used) * 1000);
        assert.equal(edit.status, 200, edit.body.detail);
        const { reason } = await relay.evaluate(key, {}, headers);
        assert.equal(reason, 'DISABLED');
      }
    } finally {
      await relay.dispose();
    }
    rows.push([name, summary(times, ' ms'), summary(cpuTimes, ' ms')]);
  }
  printTable(rows);
}
