import { setTimeout as sleep } from 'node:timers/promises';
import { launchRelay } from '../support/process.ts';
import { documentResponder, launchUpstream } from '../support/upstream.ts';
import { documents } from './load/documents.ts';
import { apiKey, headers } from './load/servers.ts';
import { median, printTable, ratios, summary } from './measure.ts';

const flagCount = 10_000;
const rounds = 9;

const document = documents.flagrelay(flagCount);
const texts = [0, 1].map((version) =>
  JSON.stringify({ ...document, flags: { ...document.flags, version } }),
);
const wrap = (text: string) => `{"format":"flagrelay","document":${text}}`;

function timeParse() {
  const times = Array.from({ length: 5 }, () => {
    const start = performance.now();
    JSON.parse(texts[0]);
    return performance.now() - start;
  });
  return median(times);
}

/** Asks without a break while `work` runs, and gives the longest wait. */
async function findSlowestAnswer(relay, work: () => Promise<unknown>) {
  let isDone = false;
  const done = work().finally(() => (isDone = true));
  let slowest = 0;
  while (!isDone) {
    const start = performance.now();
    await relay.evaluate('flag-0', { targetingKey: 'a' }, headers);
    slowest = Math.max(slowest, performance.now() - start);
    await sleep(1);
  }
  await done;
  return slowest;
}

async function measure(type: 'file' | 'http' | 'relay') {
  const bodies = type === 'relay' ? texts.map(wrap) : texts;
  const responders = bodies.map((body) => documentResponder(body));
  let version = 0;
  const upstream = await launchUpstream((request, response, body) =>
    request.url?.endsWith('/events')
      ? response.writeHead(404).end()
      : responders[version](request, response, body),
  );
  const receiver = await launchUpstream((_, response) => response.end());
  const bench = {
    source:
      type === 'file'
        ? { type, path: 'flags.json', polling: true }
        : { type, url: upstream.url },
    poll_interval: 3600,
    keys: { server: [apiKey] },
    notifiers: [{ type: 'webhook', url: receiver.url }],
  };
  const relay = await launchRelay({
    files: { 'flags.json': texts[0] },
    options: {
      data_dir: 'data',
      admin: { keys: ['an-admin-key'] },
      environments: { bench },
    },
  });
  const refresh = async () => {
    await relay.post('/api/refresh', '', headers);
    // The notifier and the copy on disk come after the answer.
    await sleep(300);
  };
  try {
    await findSlowestAnswer(relay, refresh);
    const [slowest, parses] = [[], []];
    for (let round = 0; round < rounds; round++) {
      version ^= 1;
      relay.folder.replace('flags.json', texts[version]);
      slowest.push(await findSlowestAnswer(relay, refresh));
      const { value } = await relay.evaluate('version', {}, headers);
      if (value !== version) throw new Error('the reload did not take effect');
      parses.push(timeParse());
    }
    return [
      type,
      summary(slowest, ' ms'),
      summary(parses, ' ms'),
      summary(ratios(slowest, parses)),
    ];
  } finally {
    await Promise.all([relay.dispose(), upstream.close(), receiver.close()]);
  }
}

/** The slowest answer while one flag of many changes, against parsing them once. */
export async function benchmark() {
  const rows = [['source', 'slowest answer', 'JSON.parse', 'ratio']];
  for (const type of ['file', 'http', 'relay'] as const) {
    rows.push(await measure(type));
  }
  printTable(rows);
}
