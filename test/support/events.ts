import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Relay, RelaySetup } from './process.ts';
import { flagFile, startRelay } from './relay.ts';

export const collectorPath = '/v1/data/collector';

export const toFiles = { type: 'file', path: 'out', flush_interval: 0.01 };

export const toWebhook = (url: string, more = {}) => ({
  type: 'webhook',
  url,
  flush_interval: 0.01,
  ...more,
});

/** An evaluation as a provider reports it. */
export function featureEvent(id: string | undefined, more = {}) {
  return {
    kind: 'feature',
    key: 'checkout',
    userKey: 'u1',
    contextKind: 'user',
    creationDate: 1798000000,
    variation: 'compact',
    value: 'v2',
    default: false,
    source: 'INPROCESS',
    id,
    ...more,
  };
}

export const numbered = (prefix: string, count: number) =>
  Array.from({ length: count }, (_, index) =>
    featureEvent(`${prefix}${index}`),
  );

export const idsOf = (events) => events.map(({ id }) => id);

/** A relay with one open environment, `default`, and a spool on disk. */
export function startCollecting(
  events: object,
  { options, ...setup }: RelaySetup = {},
) {
  const source = { type: 'file', path: 'flags.json' };
  return startRelay({
    files: { 'flags.json': flagFile({ checkout: 'v2' }) },
    options: {
      data_dir: 'data',
      environments: { default: { source } },
      events,
      ...options,
    },
    ...setup,
  });
}

/** The whole lines of every file in a folder, in order. */
export function eventsIn(...parts: string[]) {
  const folder = join(...parts);
  return (existsSync(folder) ? readdirSync(folder) : [])
    .sort()
    .flatMap((name) =>
      readFileSync(join(folder, name), 'utf8').split('\n').slice(0, -1),
    )
    .map((line) => JSON.parse(line));
}

/** The value of one series, such as `events_waiting{exporter="file"}`. */
export async function metricOf(relay: Relay, series: string) {
  const start = `flagrelay_${series} `;
  const lines = (await relay.metrics()).split('\n');
  return Number(
    lines.find((line) => line.startsWith(start))?.slice(start.length),
  );
}
