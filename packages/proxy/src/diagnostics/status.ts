import type { Environment } from '../environments/environment.ts';
import type { HealthStatus } from '../environments/health.ts';

/** The body of `/status`: ConfigCat Proxy's shape, with more on each source. */
export function statusOf(environments: readonly Environment[]): object {
  return {
    status: overall(environments.map(({ health }) => health.status)),
    sdks: Object.fromEntries(
      environments.map((environment) => [
        environment.id,
        describe(environment),
      ]),
    ),
    cache: { status: 'n/a', records: null },
  };
}

function overall(statuses: readonly HealthStatus[]): HealthStatus {
  const [first = 'initializing'] = statuses;
  return statuses.every((status) => status === first) ? first : 'degraded';
}

function describe({ options, health, current }: Environment): object {
  const isFile = options.source.type === 'file';
  return {
    key: masked(options.vendor?.key ?? ''),
    mode: isFile ? 'offline' : 'online',
    source: {
      type: isFile ? 'file' : 'remote',
      kind: options.source.type,
      status: health.status,
      error: health.error,
      checkedAt: isoTime(health.succeededAt),
      records: health.records,
    },
    snapshot: current && {
      format: current.snapshot.format,
      etag: current.snapshot.etag,
      fetchedAt: isoTime(current.snapshot.fetchedAt),
      flags: current.flags.keys.length,
      problems: current.findings.length,
    },
  };
}

/** The last five characters tell keys apart, if the rest is long enough. */
function masked(key: string): string {
  const shown = key.length >= 20 ? key.slice(-5) : '';
  return shown.padStart(key.length, '*');
}

function isoTime(time: number | undefined): string | undefined {
  return time === undefined ? undefined : new Date(time).toISOString();
}
