import type { Environment } from '../environments/environment.ts';
import type { Health, HealthStatus } from '../environments/health.ts';
import { findSourceDescriptor } from '../sources/table.ts';

/** What `/status` and the metrics tell of the shared cache. */
export interface CacheReport {
  readonly store: string;
  readonly health: Health;
  /** How many unusable entries were found. */
  readonly corruptEntries: number;
}

/** What the relay depends on besides its sources. */
export interface Dependencies {
  readonly cache: CacheReport | undefined;
  readonly dataDir: Health | undefined;
  readonly events: { isDegraded: boolean; status(): object } | undefined;
}

/** The body of `/status`: ConfigCat Proxy's shape, with more on each source. */
export function buildStatusReport(
  environments: readonly Environment[],
  { cache, dataDir, events }: Dependencies,
): object {
  const status = overall(environments.map(({ health }) => health.status));
  const hasFault =
    (cache?.health.error ?? dataDir?.error) !== undefined || events?.isDegraded;
  return {
    status: status === 'healthy' && hasFault ? 'degraded' : status,
    sdks: Object.fromEntries(
      environments.map((environment) => [
        environment.id,
        describe(environment),
      ]),
    ),
    cache: cache
      ? { store: cache.store, ...describeHealth(cache.health) }
      : { status: 'n/a', records: null },
    dataDir: dataDir && describeHealth(dataDir),
    events: events?.status(),
  };
}

/** Seconds since a time. Another node's clock may be ahead, so never below 0. */
export function secondsSince(time: number): number {
  return Math.max(0, Date.now() - time) / 1000;
}

function overall(statuses: readonly HealthStatus[]): HealthStatus {
  const [first = 'initializing'] = statuses;
  return statuses.every((status) => status === first) ? first : 'degraded';
}

function describe(environment: Environment): object {
  const { options, health, current, confirmed } = environment;
  const { location } = findSourceDescriptor(options.source);
  const online = location === 'local' ? 'file' : 'remote';
  const type = options.offline.enabled ? 'cache' : online;
  return {
    key: masked(options.vendor?.key ?? ''),
    mode: type === 'remote' ? 'online' : 'offline',
    source: {
      type,
      kind: options.source.type,
      ...describeHealth(health),
    },
    snapshot: current && {
      format: current.snapshot.format,
      etag: current.snapshot.etag,
      fetchedAt: isoTime(current.snapshot.fetchedAt),
      origin: confirmed?.origin,
      ageSeconds: confirmed && secondsSince(confirmed.at),
      flags: current.flags.keys.length,
      problems: current.problems.length,
    },
  };
}

function describeHealth(health: Health): object {
  const { status, error, succeededAt, records } = health;
  return { status, error, checkedAt: isoTime(succeededAt), records };
}

/** The last five characters tell keys apart, if the rest is long enough. */
function masked(key: string): string {
  const shown = key.length >= 20 ? key.slice(-5) : '';
  return shown.padStart(key.length, '*');
}

function isoTime(time: number | undefined): string | undefined {
  return time === undefined ? undefined : new Date(time).toISOString();
}
