// Checks of options that are each valid alone.
import type { Path } from '@flagrelay/core';
import type { Problem } from '../documents/input-error.ts';
import { enabledStore, storeNames } from './cache.ts';
import type { WrittenOptions } from './schema.ts';

/** What would stop the start. */
export function* findConflicts(options: WrittenOptions): Generator<Problem> {
  const taken = new Map<number, string>();
  for (const section of ['diag', 'grpc', 'http'] as const) {
    const { enabled, port } = options[section];
    if (!enabled || port === 0) continue;
    const other = taken.get(port);
    taken.set(port, section);
    if (other === undefined) continue;
    const message = `is the same as ${other}.port. Give each server a port of its own`;
    yield { path: [section, 'port'], message };
  }
  for (const [id, { source }] of Object.entries(options.environments)) {
    if (source.type !== 'store' || enabledStore(options.cache)) continue;
    yield {
      path: ['environments', id],
      inKey: true,
      message:
        'has the source "store", which needs a cache: enable cache.redis, cache.mongodb or cache.dynamodb',
    };
  }
}

/** Warnings about settings that can never take effect. */
export function findIneffective(options: WrittenOptions): Problem[] {
  const checks = [checkCache, checkServers, checkOrigins];
  return checks
    .flatMap((check) => [...check(options)])
    .map(([path, cause]) => ({
      path,
      inKey: true,
      severity: 'warning',
      message: `has no effect, ${cause}`,
    }));
}

type Findings = Generator<readonly [path: Path, cause: string]>;

function* checkCache({ cache }: WrittenOptions): Findings {
  const [used, ...others] = storeNames.filter((name) => cache[name].enabled);
  for (const name of others) {
    yield [
      ['cache', name],
      `since cache.${used ?? ''} is enabled too and comes first. Disable one`,
    ];
  }
  const { sentinel, cluster, db } = cache.redis;
  if (used !== 'redis') return;
  if (!sentinel.master_name && (sentinel.user ?? sentinel.password)) {
    yield [['cache', 'redis', 'sentinel'], 'since it lacks "master_name"'];
  }
  if (cluster && db !== 0) {
    yield [['cache', 'redis', 'db'], 'since a Redis Cluster has only db 0'];
  }
}

function* checkServers(options: WrittenOptions): Findings {
  const { http, admin } = options;
  const noHttp = 'since http.enabled is false';
  if (!http.enabled && admin.keys.length > 0) yield [['admin', 'keys'], noHttp];
  if (!http.enabled && options.signing.private_key_file !== undefined) {
    yield [['signing', 'private_key_file'], noHttp];
  }
  if (http.enabled && http.webhook.enabled) return;
  for (const section of ['environments', 'sdks'] as const) {
    const environments: Record<string, { webhook_signing_key?: string }> =
      options[section];
    for (const [id, { webhook_signing_key }] of Object.entries(environments)) {
      if (webhook_signing_key === undefined) continue;
      yield [
        [section, id, 'webhook_signing_key'],
        http.enabled ? 'since http.webhook.enabled is false' : noHttp,
      ];
    }
  }
}

function* checkOrigins({ http }: WrittenOptions): Findings {
  for (const routes of ['ofrep', 'api', 'sse', 'cdn_proxy'] as const) {
    const { enabled, cors } = http[routes];
    if (!http.enabled || !enabled || !cors.enabled) continue;
    for (const [index, origin] of cors.allowed_origins.entries()) {
      // An origin that is not listed is told the first, so * works there.
      if (origin === '*' && index === 0) continue;
      const cause = describeOrigin(origin);
      if (cause === undefined) continue;
      yield [['http', routes, 'cors', 'allowed_origins', index], cause];
    }
  }
}

/** Why no browser sends this as its origin, if so. */
function describeOrigin(origin: string): string | undefined {
  if (origin === 'null') return undefined;
  if (origin.includes('*')) {
    return 'since * is no wildcard here. Use allowed_origins_regex.patterns';
  }
  if (!origin.includes('://')) {
    return 'since an origin starts with its scheme, such as https://';
  }
  const sent = URL.canParse(origin) ? new URL(origin).origin : 'null';
  return sent === origin || sent === 'null'
    ? undefined
    : `since browsers send it as ${sent}. Write that`;
}
