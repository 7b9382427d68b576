import type { z } from 'zod';
import { findSourceDescriptor, type SourceOptions } from '../sources/table.ts';
import { enabledStore, type CacheOptions } from './cache.ts';
import { duration, log, seconds, section, toggle } from './fields.ts';

export const offlineSchema = section({
  enabled: toggle(false, 'Makes every environment offline.'),
  cache_poll_interval: seconds(
    5,
    'Seconds between reads of the cache, on online nodes too.',
  ),
  log,
});

export const cachePollInterval = duration
  .optional()
  .describe('Overrides `offline.cache_poll_interval`.');

export const environmentOfflineSchema = section({
  enabled: toggle(
    false,
    'Follows the cache entry of this source, and never calls the source.',
  ),
  cache_poll_interval: cachePollInterval,
  log,
});

export type OfflineOptions = z.output<typeof offlineSchema>;

interface Written {
  readonly offline: z.output<typeof environmentOfflineSchema>;
}

/** An environment's `offline`, with what it inherits from the global one. */
export function resolveOffline(
  environment: Written & { source: SourceOptions; vendor: unknown },
  global: OfflineOptions,
): OfflineOptions {
  const { offline: own, source, vendor } = environment;
  // As in ConfigCat Proxy, one of `sdks` that reads a local file goes on doing so.
  const hasLocalFile =
    findSourceDescriptor(source).location === 'local' && vendor !== undefined;
  return {
    enabled: own.enabled || (global.enabled && !hasLocalFile),
    cache_poll_interval: own.cache_poll_interval ?? global.cache_poll_interval,
    log: { level: own.log.level ?? global.log.level },
  };
}

/** Refuses each offline mode that has no cache to follow. */
export function requireCache(
  options: Written & {
    cache: CacheOptions;
    environments: Record<string, Written>;
    sdks: Record<string, Written & { offline: { use_cache: boolean } }>;
  },
  context: z.RefinementCtx,
): void {
  if (enabledStore(options.cache)) return;
  const check = ({ offline }: Written, ...path: string[]): void => {
    if (!offline.enabled) return;
    context.addIssue({
      code: 'custom',
      path: [...path, 'offline', 'enabled'],
      message:
        'needs a cache to follow. Enable cache.redis, cache.mongodb or cache.dynamodb',
    });
  };
  check(options);
  for (const [id, environment] of Object.entries(options.environments)) {
    check(environment, 'environments', id);
  }
  for (const [id, sdk] of Object.entries(options.sdks)) {
    if (sdk.offline.use_cache) check(sdk, 'sdks', id);
  }
}
