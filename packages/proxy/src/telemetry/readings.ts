import type { Environment } from '../environments/environment.ts';
import type { Health } from '../environments/health.ts';
import type { Registry } from '../environments/registry.ts';
import type { Subscriptions } from '../environments/subscriptions.ts';
import type { Reading, Sample } from './metrics.ts';
import { secondsSince, type CacheReport } from './status.ts';

/** A metric with one series for each environment that has a value. */
function perEnvironment(
  registry: Registry,
  name: string,
  help: string,
  getValue: (environment: Environment) => number | undefined,
): Reading {
  return {
    name,
    help,
    labels: ['environment'],
    read: () =>
      registry.environments.flatMap((environment): Sample[] => {
        const value = getValue(environment);
        return value === undefined
          ? []
          : [[{ environment: environment.id }, value]];
      }),
  };
}

/** The metrics of environments, their sources and their streams. */
export function environmentReadings(
  registry: Registry,
  subscriptions: Subscriptions,
): Reading[] {
  const each = perEnvironment.bind(undefined, registry);
  return [
    each(
      'evaluations_total',
      'Flags evaluated.',
      ({ counts }) => counts.evaluations,
    ),
    {
      name: 'evaluation_errors_total',
      help: 'Evaluations that ended in an error.',
      labels: ['environment', 'code'],
      read: () =>
        registry.environments.flatMap(({ id, counts }) =>
          [...counts.errors].map(([code, count]): Sample => [
            { environment: id, code },
            count,
          ]),
        ),
    },
    each(
      'environment_ready',
      '1 once an environment has flags.',
      ({ current }) => (current ? 1 : 0),
    ),
    each(
      'flags',
      'Flags being served.',
      ({ current }) => current?.flags.keys.length,
    ),
    each(
      'flag_problems',
      'Problems in the document being served.',
      ({ current }) => current?.problems.length,
    ),
    each(
      'source_age_seconds',
      'Time since the source last confirmed or replaced the flags.',
      ({ health: { succeededAt } }) => succeededAt && secondsSince(succeededAt),
    ),
    each(
      'snapshot_age_seconds',
      'Time since any node last had these flags from their source.',
      ({ confirmed }) => confirmed && secondsSince(confirmed.at),
    ),
    {
      name: 'snapshot_origin',
      help: '1 for what last supplied or confirmed the flags on this node.',
      labels: ['environment', 'origin'],
      read: () =>
        registry.environments.flatMap(({ id, confirmed }) =>
          ['source', 'cache', 'disk'].map((origin): Sample => [
            { environment: id, origin },
            origin === confirmed?.origin ? 1 : 0,
          ]),
        ),
    },
    each('source_up', '1 if the latest fetch worked.', ({ health }) =>
      health.status === 'healthy' ? 1 : 0,
    ),
    each(
      'source_errors_total',
      'Fetches that failed.',
      ({ health }) => health.failures,
    ),
    {
      name: 'open_streams',
      help: 'Streams that are open.',
      labels: ['environment', 'transport'],
      *read() {
        for (const { id: environment } of registry.environments) {
          for (const transport of ['ofrep', 'sse', 'grpc', 'websocket']) {
            yield [{ environment, transport }, 0];
          }
        }
        for (const labels of subscriptions.streams()) yield [labels, 1];
      },
    },
  ];
}

/** The metrics of the shared cache, if there is one. */
export function cacheReadings(cache: CacheReport | undefined): Reading[] {
  if (!cache) return [];
  const { store, health } = cache;
  const reading = (
    name: string,
    help: string,
    value: () => number,
  ): Reading => ({
    name,
    help,
    labels: ['store'],
    read: () => [[{ store }, value()]],
  });
  return [
    reading('cache_up', '1 while reads and writes of the cache work.', () =>
      health.status === 'healthy' ? 1 : 0,
    ),
    reading(
      'cache_errors_total',
      'Reads and writes of the cache that failed.',
      () => health.failures,
    ),
    reading(
      'cache_corrupt_entries_total',
      'Entries that could not be used.',
      () => cache.corruptEntries,
    ),
  ];
}

/** The metric of `data_dir`, if there is one. */
export function dataDirReadings(health: Health | undefined): Reading[] {
  if (!health) return [];
  return [
    {
      name: 'data_dir_up',
      help: '1 while the copies of flags and their history in data_dir can be written.',
      labels: [],
      read: () => [[{}, health.error === undefined ? 1 : 0]],
    },
  ];
}
