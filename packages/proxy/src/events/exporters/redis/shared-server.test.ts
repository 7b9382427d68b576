import { expect, it } from 'vitest';
import { cacheSchema } from '../../../options/cache.ts';
import { isCacheServer } from './shared-server.ts';

const at = (...addresses: string[]) => ({ addresses });
const master = (master_name: string) => ({
  ...at('a'),
  sentinel: { master_name },
});

it.each([
  [at('Redis.test'), at('redis.test:6379'), true],
  [at('localhost'), { ...at('127.0.0.1'), db: 3 }, true],
  [at('a', 'b'), at('c', 'b'), true],
  [master('flags'), master('flags'), true],
  [master('flags'), master('events'), false],
  [at('a:1'), at('a:2'), false],
  [{ ...at('a'), enabled: false }, at('a'), false],
])('with the cache %j and the exporter %j, says %s', (own, other, expected) => {
  const cache = cacheSchema.parse({ redis: { enabled: true, ...own } });
  const { redis } = cacheSchema.parse({ redis: other });
  expect(isCacheServer(redis, cache)).toBe(expected);
});
