import { randomUUID } from 'node:crypto';
import { pino } from 'pino';
import { describe, expect, it, onTestFinished } from 'vitest';
import { makeCertificate } from '../../../../test/support/certificate.ts';
import {
  launchRedisCluster,
  launchRedisSentinel,
  type RedisSecurity,
  type RedisServer,
} from '../../../../test/support/redis.ts';
import { temporaryFolder } from '../../../../test/support/relay.ts';
import {
  describeWith,
  findProgram,
} from '../../../../test/support/requirements.ts';
import { redisExporter } from '../events/exporters/redis/exporter.ts';
import { Batch } from '../events/lines.ts';
import { cacheSchema, type CacheOptions } from '../options/cache.ts';
import { openRedis } from './redis.ts';
import type { Store } from './store.ts';

// As docs/clustering.md lists them.
const rights = {
  store: '~* &flagrelay:* +get +set +eval +info +publish +subscribe',
  cluster: '+cluster|info +cluster|slots +asking',
  exporter: '+multi +exec +xadd +xlen',
  sentinel:
    '&+switch-master +subscribe +sentinel|get-master-addr-by-name +sentinel|sentinels',
};

function securityWith(...more: string[]): RedisSecurity {
  const { write } = temporaryFolder();
  const { cert, key } = makeCertificate('redis.test');
  return {
    cert: write('cert.pem', cert),
    key: write('key.pem', key),
    rights: [rights.store, ...more].join(' '),
    sentinelRights: rights.sentinel,
  };
}

function optionsFor(redis: object, { cert, key }: RedisSecurity): CacheOptions {
  const tls = {
    enabled: true,
    ca_file: cert,
    server_name: 'redis.test',
    certificates: [{ cert, key }],
  };
  const user = { user: 'relay', password: 'relay-password' };
  return cacheSchema.parse({ timeout: 20, redis: { ...user, tls, ...redis } });
}

async function open({ redis }: CacheOptions): Promise<Store> {
  const store = await openRedis(redis, 20_000);
  onTestFinished(() => store.close());
  return store;
}

/** Whether a write landed, or else the error as text. */
function write(store: Store, key = 'key'): Promise<boolean | string> {
  return store
    .read(key)
    .then((stored) => stored.replace(Buffer.from(randomUUID())))
    .catch(String);
}

async function expectPushes(store: Store, key = 'key'): Promise<void> {
  let calls = 0;
  store.watch?.(key, () => calls++, new AbortController().signal);
  // Connecting calls a watcher too, but not five times.
  await expect
    .poll(() => write(store, key).then(() => calls))
    .toBeGreaterThan(5);
}

describeWith({ 'redis-server': findProgram('redis-server') }, 'Redis', () => {
  describe('as a Cluster with TLS and the documented ACL user', () => {
    async function setUp() {
      const security = securityWith(rights.cluster, rights.exporter);
      const { nodes, cache, dispose } = await launchRedisCluster(security);
      onTestFinished(dispose);
      const options = (changes = {}): CacheOptions =>
        optionsFor({ ...cache.redis, ...changes }, security);
      const onAll: RedisServer['command'] = (...command) =>
        Promise.all(nodes.map((node) => node.command(...command)));
      return { nodes, options, onAll };
    }

    it('stores, pushes and exports, and names what it is refused', async () => {
      const { nodes, options, onAll } = await setUp();
      const store = await open(options());
      for (const key of ['a', 'b', 'c']) await expectPushes(store, key);
      expect(await onAll('DBSIZE')).toEqual([1, 1, 1]);
      expect(await store.now('a')).toBeGreaterThan(Date.UTC(2026, 0));

      const exporter = await redisExporter.create(
        { stream: '{b}events' },
        { cache: options(), log: pino({ enabled: false }) },
      );
      onTestFinished(() => exporter.close?.());
      await exporter.send(
        Batch.fromTexts(['{}', '{}']),
        new AbortController().signal,
      );
      expect(await nodes[0].command('XLEN', '{b}events')).toBe(2);

      const guessing = await open(options({ password: 'guess' }));
      await expect.poll(() => write(guessing)).toContain('WRONGPASS');
      await onAll('ACL', 'SETUSER', 'relay', '-cluster|info');
      const restricted = await open(options());
      await expect.poll(() => write(restricted)).toContain('CLUSTER INFO');
    });
  });

  it('follows a Sentinel with TLS and the documented ACL users', async () => {
    const security = securityWith();
    const group = await launchRedisSentinel(security);
    onTestFinished(group.dispose);
    const signedIn = (password: string): Promise<Store> => {
      const sentinel = { master_name: 'flags', user: 'asker', password };
      return open(optionsFor({ ...group.cache.redis, sentinel }, security));
    };
    const store = await signedIn('asker-password');
    await expectPushes(store);
    await expect
      .poll(() => group.sentinel.command('CLIENT', 'LIST', 'TYPE', 'pubsub'))
      .toContain('user=asker');

    await group.sentinel.command('SENTINEL', 'FAILOVER', 'flags');
    const promoted = (): Promise<unknown> =>
      group.replica.command('CLIENT', 'LIST', 'TYPE', 'pubsub');
    await expect.poll(promoted).toContain('user=relay');
    await expectPushes(store);

    const guessing = await signedIn('guess');
    await expect.poll(() => write(guessing)).toContain('WRONGPASS');
  });

  it('does not report a write as lost when only its retry on a Cluster was refused', async () => {
    const { nodes, cache, dispose } = await launchRedisCluster();
    onTestFinished(dispose);
    const store = await open(cacheSchema.parse(cache));
    // The first node holds the key "b". While paused, it keeps a write waiting.
    const [{ command }] = nodes;
    const stored = await store.read('b');
    await command('SET', 'b', 'value');
    await command('CLIENT', 'PAUSE', 60_000, 'WRITE');
    const outcome = stored.replace(Buffer.from('value')).catch(String);
    await expect.poll(() => command('CLIENT', 'LIST')).toContain('cmd=eval');
    await command('CLIENT', 'KILL', 'TYPE', 'normal');
    await command('CLIENT', 'UNPAUSE');
    expect(await outcome).toContain('dropped its connection');
    await expect.poll(() => write(store, 'b')).toBe(true);
  });
});
