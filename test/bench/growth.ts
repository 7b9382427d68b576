import { setTimeout as sleep } from 'node:timers/promises';
import { stringify } from 'yaml';
import { onLoadCore, residentMegabytes } from './load/cores.ts';
import { contextOf, documents } from './load/documents.ts';
import { drive } from './load/http-load.ts';
import { headers, launchPinnedRelay, singleExchanges } from './load/servers.ts';
import { alternate, printTable, ratios, summary } from './measure.ts';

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

const kinds = [
  ['flags', 1000, documents.flagrelay, 'flags.json', JSON.stringify],
  ['flags, YAML', 1000, documents.flagrelay, 'flags.yml', asYaml],
  ['ids', 10_000, withSegment, 'flags.json', JSON.stringify],
] as const;

async function launchOn(document, file: string, encode) {
  const texts = [0, 1].map((version) =>
    encode({ ...document, flags: { ...document.flags, version } }),
  );
  const relay = await launchPinnedRelay(texts[0], {}, file);
  const exchanges = singleExchanges(document);
  let version = 0;
  return {
    dispose: relay.dispose,
    resident: residentMegabytes(relay.child.pid),
    load: { url: relay.url, headers, exchanges, seconds: 1 },
    async reload() {
      relay.folder.write(file, texts[(version ^= 1)]);
      const start = performance.now();
      await relay.post('/api/refresh', '', headers);
      const elapsed = performance.now() - start;
      const { value } = await relay.evaluate('version', {}, headers);
      if (value !== version) throw new Error('the reload did not take effect');
      await sleep(100);
      return elapsed;
    },
  };
}

/** A row's cells about reloading. `drive` fails on any error. */
async function reloading({ load, reload, resident }) {
  const { times } = await alternate(
    { times: reload },
    { rounds: 3, warmUps: 0 },
  );
  const seconds = 1 + (Math.max(...times) / 1000) * 2;
  const [{ slowest }] = await Promise.all([
    drive({ ...load, seconds, rate: 2000 }),
    sleep(300).then(reload),
  ]);
  return [
    summary(times, ' ms'),
    `${resident.toFixed(0)} MB`,
    `${slowest.toFixed(0)} ms`,
  ];
}

/** How evaluation, loading and memory change when a document grows tenfold. */
export async function benchmark() {
  const rows = [
    [
      '',
      'single OFREP',
      'ratio',
      'reload',
      'resident',
      'slowest answer in a reload',
    ],
  ];
  for (const [name, size, documentOf, file, encode] of kinds) {
    const relays = [];
    try {
      for (const count of [size, size * 10]) {
        relays.push(await launchOn(documentOf(count), file, encode));
      }
      const [small, large] = relays;
      await onLoadCore(async () => {
        const rates = await alternate(
          {
            small: async () => (await drive(small.load)).rate,
            large: async () => (await drive(large.load)).rate,
          },
          { rounds: 7, warmUps: 2 },
        );
        const ratio = summary(ratios(rates.large, rates.small));
        rows.push(
          [
            `${size} ${name}`,
            summary(rates.small, '/s'),
            '',
            ...(await reloading(small)),
          ],
          [
            `${size * 10} ${name}`,
            summary(rates.large, '/s'),
            ratio,
            ...(await reloading(large)),
          ],
        );
      });
    } finally {
      await Promise.all(relays.map((relay) => relay.dispose()));
    }
  }
  printTable(rows);
}
