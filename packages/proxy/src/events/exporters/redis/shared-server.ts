import {
  enabledStore,
  parseAddress,
  type CacheOptions,
  type RedisOptions,
} from '../../../options/cache.ts';

const loopbackNames = new Set(['localhost', '127.0.0.1', '::1']);

/**
 * Whether these settings lead to the Redis that holds the cache, as far as the
 * addresses show. `db` makes no difference, since `maxmemory` covers them all.
 */
export function isCacheServer(
  server: RedisOptions,
  cache: CacheOptions,
): boolean {
  if (enabledStore(cache) !== 'redis') return false;
  const cacheAddresses = cache.redis.addresses.map(normalise);
  return (
    server.sentinel.master_name === cache.redis.sentinel.master_name &&
    server.addresses.some((it) => cacheAddresses.includes(normalise(it)))
  );
}

function normalise(address: string): string {
  const { host = '', port = 0 } = parseAddress(address.toLowerCase()) ?? {};
  return `${loopbackNames.has(host) ? 'localhost' : host}:${port}`;
}
