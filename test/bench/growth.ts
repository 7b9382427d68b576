import { setTimeout as sleep } from 'node:timers/promises';
import { stringify } from 'yaml';
import { onLoadCore, residentMegabytes } from './load/cores.ts';
import { contextOf, documents } from './load/documents.ts';
import { drive } from './load/http-load.ts';
import { headers, launchPinnedRelay, singleExchanges } from './load/servers.ts';
import { alternate, printTable, summary } from './measure.ts';

function withSegment(size: number) {
  const include = Array.from(
    { length: size },
    (_, index) => contextOf(index * 2).targetingKey,
  );
  const flag = {
    rules: [{ when: { segment: 'listed' }, serve: 'on' }],
    default: 'off',
  };
  return {
    flagrelay: 1,
    segments: { listed: { include } },
    flags: { listed: flag },
  };
}

const asYaml = (document) =>
  stringify(document, { aliasDuplicateObjects: false });

const cases = [
  ['1,000 flags', documents.flagrelay(1000), 'flags.json', JSON.stringify],
  ['10,000 flags', documents.flagrelay(10_000), 'flags.json', JSON.stringify],
  ['1,000 flags, YAML', documents.flagrelay(1000), 'flags.yml', asYaml],
  ['10,000 flags, YAML', documents.flagrelay(10_000), 'flags.yml', asYaml],
  ['10,000 ids', withSegment(10_000), 'flags.json', JSON.stringify],
  ['100,000 ids', withSegment(100_000), 'flags.json', JSON.stringify],
] as const;

/** How evaluation, loading and memory grow with the document. `drive` fails on any error. */
export async function benchmark() {
  const rows = [
    ['', 'single OFREP', 'reload', 'resident', 'slowest answer in a reload'],
  ];
  for (const [name, document, file, encode] of cases) {
    const texts = [0, 1].map((version) =>
      encode({ ...document, flags: { ...document.flags, version } }),
    );
    const relay = await launchPinnedRelay(texts[0], {}, file);
    const load = {
      url: relay.url,
      headers,
      exchanges: singleExchanges(document),
      seconds: 1,
    };
    let version = 0;
    const reload = async () => {
      relay.folder.write(file, texts[(version ^= 1)]);
      const start = performance.now();
      await relay.post('/api/refresh', '', headers);
      const elapsed = performance.now() - start;
      const { value } = await relay.evaluate('version', {}, headers);
      if (value !== version)
        throw new Error(`${name}: the reload did not take effect`);
      await sleep(100);
      return elapsed;
    };
    try {
      const resident = residentMegabytes(relay.child.pid);
      await onLoadCore(async () => {
        const { rates } = await alternate(
          { rates: async () => (await drive(load)).rate },
          { rounds: 5, warmUps: 2 },
        );
        const { times } = await alternate(
          { times: reload },
          { rounds: 3, warmUps: 0 },
        );
        const seconds = 1 + (Math.max(...times) / 1000) * 2;
        const [{ slowest }] = await Promise.all([
          drive({ ...load, seconds, rate: 2000 }),
          sleep(300).then(reload),
        ]);
        rows.push([
          name,
          summary(rates, '/s'),
          summary(times, ' ms'),
          `${resident.toFixed(0)} MB`,
          `${slowest.toFixed(0)} ms`,
        ]);
      });
    } finally {
      await relay.dispose();
    }
  }
  printTable(rows);
}
