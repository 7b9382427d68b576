import { expect, it } from 'vitest';
import { temporaryFolder } from '../../../../test/support/relay.ts';
import { loadOptions } from './load.ts';

const cache = { redis: { enabled: true } };
const source = { type: 'http', url: 'http://127.0.0.1/flags.json' };

async function optionsOf(preset, variables = {}) {
  return (await loadOptions({ preset, variables })).options;
}

it("reads ConfigCat Proxy's variables for the cache and offline mode", async () => {
  const { cache, environments } = await optionsOf(
    {},
    {
      CONFIGCAT_SDKS: '{"a":"key-a","b":"key-b"}',
      CONFIGCAT_A_OFFLINE_ENABLED: 'true',
      CONFIGCAT_A_OFFLINE_USE_CACHE: 'true',
      CONFIGCAT_A_OFFLINE_CACHE_POLL_INTERVAL: '9',
      CONFIGCAT_CACHE_REDIS_ENABLED: 'true',
      CONFIGCAT_CACHE_REDIS_ADDRESSES: '["one:7000","[::1]:7001"]',
      CONFIGCAT_CACHE_REDIS_PASSWORD: '12345',
      CONFIGCAT_CACHE_REDIS_TLS_MIN_VERSION: '1.3',
      CONFIGCAT_CACHE_MONGODB_COLLECTION: 'flags',
      CONFIGCAT_CACHE_DYNAMODB_TABLE: 'flags',
    },
  );
  expect(cache).toMatchObject({
    redis: {
      addresses: ['one:7000', '[::1]:7001'],
      password: '12345',
      tls: { min_version: 1.3 },
    },
    mongodb: { database: 'configcat_proxy', collection: 'flags' },
    dynamodb: { table: 'flags' },
  });
  expect(environments.a.offline).toMatchObject({
    enabled: true,
    cache_poll_interval: 9,
  });
  expect(environments.b.offline).toMatchObject({
    enabled: false,
    cache_poll_interval: 5,
  });
});

it('makes all offline at once, except an SDK with a local file', async () => {
  const local = { file_path: temporaryFolder().write('config.json', {}) };
  const { environments } = await optionsOf(
    {
      cache,
      environments: { shop: { source, offline: { enabled: false } } },
      sdks: {
        cdn: { key: 'a' },
        file: { key: 'b', offline: { enabled: true, local } },
      },
    },
    {
      CONFIGCAT_OFFLINE_ENABLED: 'true',
      CONFIGCAT_OFFLINE_CACHE_POLL_INTERVAL: '2',
    },
  );
  const offline = { enabled: true, cache_poll_interval: 2 };
  expect(environments).toMatchObject({
    shop: { offline },
    cdn: { offline },
    file: { offline: { enabled: false }, source: { type: 'file' } },
  });
});

const enabled = { enabled: true };
const sdkWith = (offline) => ({
  sdks: { a: { key: 'a', offline: { ...enabled, ...offline } } },
});

it.each([
  [{ offline: enabled }, 'offline.enabled needs a cache to follow'],
  [
    { environments: { shop: { source, offline: enabled } } },
    'environments.shop.offline.enabled needs a cache',
  ],
  [sdkWith({ use_cache: true }), 'sdks.a.offline.enabled needs a cache'],
  [{ cache, ...sdkWith({}) }, 'needs "local.file_path" or "use_cache"'],
  [
    { cache, ...sdkWith({ use_cache: true, local: { file_path: 'f' } }) },
    'but not both',
  ],
  [
    { cache: { mongodb: enabled } },
    'cache.mongodb is enabled, so it needs "url"',
  ],
  [
    { cache: { redis: { ...enabled, addresses: ['redis://me:pw@host'] } } },
    'addresses[0] must be host:port',
  ],
  [
    {
      cache: {
        redis: { ...enabled, cluster: true, sentinel: { master_name: 'm' } },
      },
    },
    'Choose one',
  ],
])('refuses %j', async (written, cause) => {
  await expect(
    optionsOf({ environments: { shop: { source } }, ...written }),
  ).rejects.toThrow(cause);
});
