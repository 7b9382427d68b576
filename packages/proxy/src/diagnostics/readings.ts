import type { Environment } from '../environments/environment.ts';
import type { Registry } from '../environments/registry.ts';
import type { Subscriptions } from '../environments/subscriptions.ts';
import type { Reading, Sample } from './metrics.ts';

/** A metric with one series for each environment that has a value. */
export function perEnvironment(
  registry: Registry,
  name: string,
  help: string,
  valueOf: (environment: Environment) => number | undefined,
): Reading {
  return {
    name,
    help,
    labels: ['environment'],
    read: () =>
      registry.environments.flatMap((environment): Sample[] => {
        const value = valueOf(environment);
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
      ({ tally }) => tally.evaluations,
    ),
    {
      name: 'evaluation_errors_total',
      help: 'Evaluations that ended in an error.',
      labels: ['environment', 'code'],
      read: () =>
        registry.environments.flatMap(({ id, tally }) =>
          [...tally.errors].map(([code, count]): Sample => [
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
      ({ current }) => current?.findings.length,
    ),
    each(
      'source_age_seconds',
      'Time since the source last confirmed or replaced the flags.',
      ({ health: { succeededAt } }) =>
        succeededAt && Math.max(0, Date.now() - succeededAt) / 1000,
    ),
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
          for (const transport of ['ofrep', 'sse', 'grpc']) {
            yield [{ environment, transport }, 0];
          }
        }
        for (const labels of subscriptions.streams()) yield [labels, 1];
      },
    },
  ];
}
