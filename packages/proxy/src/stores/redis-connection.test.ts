import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import {
  launchRedis,
  launchRedisCluster,
  launchRedisSentinel,
} from '../../../../test/support/redis.ts';
import { temporaryFolder } from '../../../../test/support/relay.ts';
import {
  describeWith,
  findProgram,
} from '../../../../test/support/requirements.ts';
import { cacheSchema } from '../options/cache.ts';
import { RedisConnection } from './redis-connection.ts';

async function lasting(launching) {
  const server = await launching;
  onTestFinished(server.dispose);
  return server;
}

async function connect({ cache }, more = {}, timeoutMs = 10_000) {
  const { redis } = cacheSchema.parse({ redis: { ...cache.redis, ...more } });
  const connection = await RedisConnection.open(redis, timeoutMs);
  onTestFinished(() => connection.close());
  const set = (key = 'key') => connection.run((it) => it.set(key, 'value'));
  return { set, outcome: () => set().catch((error) => error.message) };
}

const needs = {
  'redis-server': findProgram('redis-server'),
  openssl: findProgram('openssl'),
};

describeWith(needs, 'a Redis connection', () => {
  it('names the cause while Redis is away, and comes back by itself', async () => {
    const redis = await lasting(launchRedis());
    await redis.kill();
    const { outcome } = await connect(redis);
    expect(await outcome()).toContain('ECONNREFUSED');
    await redis.restart();
    await expect.poll(outcome).toBe('OK');
  });

  it('gives up on a server that has frozen', async () => {
    const redis = await lasting(launchRedis());
    const { outcome } = await connect(redis, {}, 500);
    await expect.poll(outcome).toBe('OK');
    redis.freeze();
    expect(await outcome()).toBe('no answer within 0.5 s (cache.timeout)');
    redis.thaw();
    await expect.poll(outcome).toBe('OK');
  });

  it('signs in as an ACL user, and keeps a wrong password out of the error', async () => {
    const config = ['user default off', 'user relay on >s3cret ~* &* +@all'];
    const redis = await lasting(launchRedis({ config }));
    const right = await connect(redis, { user: 'relay', password: 's3cret' });
    const wrong = await connect(redis, { user: 'relay', password: 'guess' });
    expect(await right.outcome()).toBe('OK');
    expect(await wrong.outcome()).toMatch(/^WRONGPASS(?!.*guess)/);
  });

  it('uses the database that it is given, and never another instead', async () => {
    const redis = await lasting(launchRedis());
    await (await connect(redis, { db: 3 })).set();
    const absent = await connect(redis, { db: 99 });
    expect(await absent.outcome()).toContain('DB index is out of range');
    expect(String(await redis.command('INFO', 'keyspace'))).toMatch(
      /^# Keyspace\s+db3:keys=1\S+\s*$/,
    );
  });

  it('trusts a private CA only when told to, and shows its own certificate', async () => {
    const { path } = temporaryFolder();
    const [cert, key] = [join(path, 'cert.pem'), join(path, 'key.pem')];
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=redis.test -addext subjectAltName=DNS:redis.test -out cert.pem -keyout key.pem`;
    execFileSync('openssl', request.split(' '), { cwd: path, stdio: 'ignore' });
    const config = [
      'port 0',
      'tls-port $PORT',
      `tls-cert-file ${cert}`,
      `tls-key-file ${key}`,
      `tls-ca-cert-file ${cert}`,
    ];
    const redis = await lasting(launchRedis({ config }));
    const tls = {
      enabled: true,
      ca_file: cert,
      server_name: 'redis.test',
      certificates: [{ cert, key }],
    };
    const outcomeWith = async (changes) =>
      (await connect(redis, { tls: { ...tls, ...changes } })).outcome();

    expect(await outcomeWith({})).toBe('OK');
    expect(await outcomeWith({ ca_file: undefined })).toContain('self-signed');
    expect(await outcomeWith({ server_name: 'other' })).toContain('altnames');
    expect(await outcomeWith({ certificates: [] })).not.toBe('OK');
    await expect(outcomeWith({ ca_file: key })).rejects.toThrow(
      'key.pem: cannot read a PEM certificate here',
    );
  });

  it('reaches every node of a Cluster from one address', async () => {
    const cluster = await lasting(launchRedisCluster());
    const addresses = [cluster.nodes[0].address];
    const { set } = await connect(cluster, { addresses, cluster: true });
    for (const key of ['a', 'b', 'c']) await set(key);
    const sizes = cluster.nodes.map((node) => node.command('DBSIZE'));
    expect(await Promise.all(sizes)).toEqual([1, 1, 1]);
  });

  it('follows a Sentinel to the new master', async () => {
    const group = await lasting(launchRedisSentinel());
    const { set, outcome } = await connect(group);
    expect(await outcome()).toBe('OK');
    await group.master.kill();
    await expect.poll(outcome).toBe('OK');
    await set('after');
    expect(await group.replica.command('GET', 'after')).toBe('value');
  });
});
