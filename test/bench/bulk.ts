import { readFileSync } from 'node:fs';
import { onLoadCore } from './load/cores.ts';
import { documents, flagCount } from './load/documents.ts';
import { drive } from './load/http-load.ts';
import { bulkExchanges, headers, launchPinnedRelay } from './load/servers.ts';
import { alternate, printTable, summary } from './measure.ts';

/** ConfigCat's document with a confidential comparison in each flag's first rule. */
function buildHashedDocument(count: number) {
  const document = documents.configcat(count);
  const rule = { u: { a: 'mail', c: 16, l: ['0'.repeat(64)] } };
  for (const setting of Object.values<{ r?: { c: object[] }[] }>(document.f)) {
    setting.r[0].c = [rule];
  }
  return document;
}

/** The CPU time of a process's main thread so far. Linux only. */
function readCpuMicroseconds(pid: number) {
  const [nanoseconds] = readFileSync(`/proc/${pid}/schedstat`, 'utf8').split(
    ' ',
  );
  return Number(nanoseconds) / 1000;
}

/**
 * The relay's CPU time for one bulk OFREP request, in each format. It shows what
 * a change to the engine gains end to end. `TEST_RELAY_COMMAND` runs another build.
 */
export async function benchmark() {
  const workloads = { ...documents, 'configcat, hashed': buildHashedDocument };
  const rows = [['Format', `CPU time for ${flagCount} flags`]];
  for (const [name, build] of Object.entries(workloads)) {
    const document = build(flagCount);
    const exchanges = bulkExchanges(document).slice(0, 5000);
    const relay = await launchPinnedRelay(document);
    const measure = async () => {
      const before = readCpuMicroseconds(relay.child.pid);
      const load = { url: relay.url, headers, exchanges, connections: 16 };
      const { count } = await drive({ ...load, seconds: 0.5 });
      return (readCpuMicroseconds(relay.child.pid) - before) / count;
    };
    try {
      const { times } = await onLoadCore(() =>
        alternate({ times: measure }, { warmUps: 2 }),
      );
      rows.push([name, summary(times, ' µs')]);
    } finally {
      await relay.dispose();
    }
  }
  printTable(rows);
}
