import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Relay } from '../support/process.ts';
import {
  onLoadCore,
  readProcessorSeconds,
  residentMegabytes,
} from './load/cores.ts';
import { documents, flagCount, keyOf } from './load/documents.ts';
import { drive } from './load/http-load.ts';
import { headers, launchPinnedRelay, singleExchanges } from './load/servers.ts';
import { alternate, printTable, ratios, summary } from './measure.ts';

const document = documents.configcat(flagCount);
const senders = 16;
const rounds = 7;
const warmUps = 2;

const withSpool = {
  data_dir: 'data',
  events: {
    exporters: [
      { type: 'file', path: 'events', max_files: 2, flush_interval: 0.05 },
    ],
  },
};

// Its exporter never starts, and it takes about a gigabyte of the disk.
const spoolOnly = {
  data_dir: 'data',
  events: {
    spool_bytes: 2 ** 33,
    exporters: [
      { type: 'file', path: 'events', flush_interval: 3600, batch_size: 1e9 },
    ],
  },
};

/** Events beside the same work without them: ingestion, memory and recording. */
export async function benchmark() {
  await onLoadCore(async () => {
    await ingestion();
    await memory();
    await recording();
  });
}

interface Workload {
  size: number;
  withIds: boolean;
  tracking?: boolean;
}

const workloads = {
  '1,000 evaluations': { size: 1000, withIds: true },
  '1,000 evaluations, no ids': { size: 1000, withIds: false },
  '100 evaluations': { size: 100, withIds: true },
  '1,000 tracking events': { size: 1000, withIds: true, tracking: true },
} satisfies Record<string, Workload>;

let serial = 0;

/** Gives the same buffer each time, made into a batch that was never sent. */
function batchMaker({ size, withIds, tracking }: Workload) {
  const slot = '########';
  const events = Array.from({ length: size }, (_, index) => ({
    kind: tracking ? 'tracking' : 'feature',
    contextKind: 'user',
    userKey: `${slot}-20d8-40cc-8500-${String(index).padStart(12, '0')}`,
    creationDate: 1798000000 + (index >> 4),
    key: keyOf(index % flagCount),
    ...(tracking
      ? {
          evaluationContext: { plan: 'premium', country: 'NO' },
          trackingEventDetails: { value: 99.99 },
        }
      : {
          variation: index % 3 ? 'classic' : 'compact',
          value: index % 3 ? 'v1' : 'v2',
          default: false,
          source: 'INPROCESS',
        }),
    id: withIds ? `${slot}9f31c07be2a4${index.toString(36)}` : undefined,
  }));
  const meta = { provider: 'nodejs', openfeature: true };
  const json = JSON.stringify({ meta, events });
  const places = [...json.matchAll(new RegExp(slot, 'g'))].map(
    ({ index }) => index,
  );
  const body = Buffer.from(json);
  return () => {
    const fresh = Buffer.from(
      (serial++).toString(16).padStart(8, '0'),
    ).readDoubleLE();
    for (const place of places) body.writeDoubleLE(fresh, place);
    return body;
  };
}

/** Sends `total` events. `drive` cannot: it repeats its bodies, as a retry does. */
async function send(url: string, total: number, workload: Workload) {
  const agent = new Agent({ keepAlive: true });
  let left = total;
  const sender = async () => {
    const next = batchMaker(workload);
    while (left > 0) {
      left -= workload.size;
      const sent = request(`${url}/v1/data/collector`, {
        method: 'POST',
        headers,
        agent,
      });
      const [response] = await once(sent.end(next()), 'response');
      assert.equal(response.statusCode, 200, await text(response));
    }
  };
  await Promise.all(Array.from({ length: senders }, sender)).finally(() =>
    agent.destroy(),
  );
}

/** Waits for the exporter, so that its work is counted. Gives its total. */
async function exported(relay: Relay) {
  for (let tries = 0; tries < 6000; tries++) {
    const { waiting, exported } = (await relay.status()).events.exporters.file;
    if (waiting === 0) return exported;
    await sleep(10);
  }
  throw new Error('the exporter did not catch up');
}

/**
 * Gives each server's rate by the clock and by processor time, with its ratio to
 * the first server's. Processor time holds up better on a busy machine.
 */
async function compare(
  contenders: Record<string, [pid: number, work: () => Promise<number>]>,
) {
  const names = Object.keys(contenders);
  const byProcessor = Object.fromEntries(names.map((name) => [name, []]));
  const roundOf = (name: string) => async () => {
    const [pid, work] = contenders[name];
    const [used, start] = [readProcessorSeconds(pid), performance.now()];
    const count = await work();
    byProcessor[name].push(count / (readProcessorSeconds(pid) - used));
    return (count * 1000) / (performance.now() - start);
  };
  const byClock = await alternate(
    Object.fromEntries(names.map((name) => [name, roundOf(name)])),
    { rounds, warmUps },
  );
  for (const figures of Object.values(byProcessor)) figures.splice(0, warmUps);
  return names.map((name, index) => [
    name,
    ...[byClock, byProcessor].flatMap((figures) => [
      summary(figures[name]),
      index === 0 ? '' : summary(ratios(figures[name], figures[names[0]])),
    ]),
  ]);
}

async function ingestion() {
  const total = 300_000;
  const rows = [];
  for (const [name, workload] of Object.entries(workloads)) {
    const spooling = await launchPinnedRelay(document, spoolOnly);
    const exporting = await launchPinnedRelay(document, withSpool);
    const load = async ({ url }) => (await send(url, total, workload), total);
    try {
      rows.push(
        [`Batches of ${name}`, 'events/s', 'ratio', 'events/CPU s', 'ratio'],
        ...(await compare({
          spooled: [spooling.child.pid, () => load(spooling)],
          'spooled and exported to files': [
            exporting.child.pid,
            async () => (
              await load(exporting),
              await exported(exporting),
              total
            ),
          ],
        })),
        [],
      );
      const sent = total * (rounds + warmUps);
      assert.equal(
        (await spooling.status()).events.exporters.file.waiting,
        sent,
      );
      assert.equal(await exported(exporting), sent);
    } finally {
      await Promise.all([spooling.dispose(), exporting.dispose()]);
    }
  }
  printTable(rows);
}

async function memory() {
  const relay = await launchPinnedRelay(document, withSpool);
  try {
    const [millions, megabytes] = [['Million events'], ['Resident MB']];
    for (let million = 1; million <= 10; million++) {
      await send(relay.url, 1_000_000, workloads['1,000 evaluations']);
      millions.push(String(million));
      megabytes.push(residentMegabytes(relay.child.pid).toFixed(0));
    }
    assert.equal(await exported(relay), 10_000_000);
    printTable([millions, megabytes, []]);
  } finally {
    await relay.dispose();
  }
}

async function recording() {
  const exchanges = singleExchanges(document);
  const recorder = await launchPinnedRelay(document, {
    ...withSpool,
    events: { exporters: [{ type: 'file', path: 'events' }] },
  });
  const plain = await launchPinnedRelay(document);
  const countOf = async ({ url }: Relay) =>
    (await drive({ url, headers, exchanges, seconds: 1.5 })).count;
  let evaluations = 0;
  try {
    const rows = await compare({
      'not recorded': [plain.child.pid, () => countOf(plain)],
      'recorded and exported': [
        recorder.child.pid,
        async () => {
          const count = await countOf(recorder);
          evaluations += count;
          return count;
        },
      ],
    });
    await sleep(500);
    assert.ok((await exported(recorder)) >= evaluations);
    printTable([
      ['Single-flag OFREP', 'requests/s', 'ratio', 'requests/CPU s', 'ratio'],
      ...rows,
    ]);
  } finally {
    await Promise.all([recorder.dispose(), plain.dispose()]);
  }
}
