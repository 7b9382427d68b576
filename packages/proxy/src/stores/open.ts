import type { CacheOptions, StoreName } from '../options/cache.ts';
import type { Store } from './store.ts';

/**
 * Loads a store's driver. It does not wait for the server, which may be down,
 * and throws only for options that can never work.
 */
export async function openStore(
  name: StoreName,
  options: CacheOptions,
): Promise<Store> {
  return withPrefix(await openDriver(name, options), options.prefix ?? '');
}

function withPrefix(store: Store, prefix: string): Store {
  return {
    read: (key) => store.read(prefix + key),
    now: (key) => store.now(prefix + key),
    watch:
      store.watch &&
      ((key, onChange, signal) =>
        store.watch?.(prefix + key, onChange, signal)),
    close: () => store.close(),
  };
}

async function openDriver(
  name: StoreName,
  options: CacheOptions,
): Promise<Store> {
  const timeoutMs = Math.ceil(options.timeout * 1000);
  switch (name) {
    case 'redis':
      return (await import('./redis.ts')).openRedis(options.redis, timeoutMs);
    case 'mongodb':
      return (await import('./mongodb.ts')).openMongodb(
        options.mongodb,
        timeoutMs,
      );
    case 'dynamodb':
      return (await import('./dynamodb.ts')).openDynamodb(
        options.dynamodb,
        timeoutMs,
      );
  }
}
