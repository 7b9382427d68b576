import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis, type RedisOptions } from 'ioredis';
import { launch, makeFolder } from './process.ts';
import { supervise } from './supervise.ts';

// Nothing here imports vitest, so that benchmarks can use it too.

/**
 * A free port below the range that the system hands out, so that no connection
 * takes it while its server is down.
 */
export async function reservePort(): Promise<number> {
  for (let tries = 0; tries < 100; tries++) {
    const port = randomInt(10_000, 32_000);
    const server = createServer().listen(port, '127.0.0.1');
    try {
      await once(server, 'listening');
    } catch {
      continue;
    }
    await once(server.close(), 'close');
    return port;
  }
  throw new Error('found no free port');
}

/** Mutual TLS on every link, and no access without a password. */
export interface RedisSecurity {
  /** The files of a self-signed certificate for `redis.test`. */
  cert: string;
  key: string;
  /** The ACL rules of the user `relay`, and of the Sentinels' user `asker`. */
  rights: string;
  sentinelRights: string;
}

const adminPassword = 'admin';

function securityLines(security: RedisSecurity, sentinel = false): string[] {
  return [
    'port 0',
    'tls-port $PORT',
    `tls-cert-file ${security.cert}`,
    `tls-key-file ${security.key}`,
    `tls-ca-cert-file ${security.cert}`,
    'tls-cluster yes',
    'tls-replication yes',
    `requirepass ${adminPassword}`,
    ...(sentinel
      ? [
          `sentinel auth-pass flags ${adminPassword}`,
          `user asker on >asker-password ${security.sentinelRights}`,
        ]
      : [
          `masterauth ${adminPassword}`,
          `user relay on >relay-password ${security.rights}`,
        ]),
  ];
}

function asAdmin(security: RedisSecurity): RedisOptions {
  const [cert, key] = [readFileSync(security.cert), readFileSync(security.key)];
  const tls = { cert, key, ca: cert, servername: 'redis.test' };
  return { password: adminPassword, tls };
}

export interface RedisSetup {
  /** Lines of redis.conf. `$PORT` stands for the server's port. */
  config?: string[];
  sentinel?: boolean;
  security?: RedisSecurity;
}

/** A redis-server to kill, freeze and restart: empty, unless told to SAVE. */
export async function launchRedis({
  config = [],
  sentinel,
  security,
}: RedisSetup = {}) {
  const port = await reservePort();
  const folder = makeFolder();
  const lines = ['bind 127.0.0.1', 'port $PORT', ...config];
  if (security) lines.push(...securityLines(security, sentinel));
  if (!sentinel) lines.push('save ""');
  const file = folder.write(
    'redis.conf',
    `${lines.join('\n').replaceAll('$PORT', String(port))}\n`,
  );
  const start = async () => {
    const started = launch(
      ['redis-server', file, ...(sentinel ? ['--sentinel'] : [])],
      { cwd: folder.path },
    );
    await started.waitFor(/Ready to accept connections|\+monitor master/i);
    return started;
  };
  const address = `127.0.0.1:${port}`;

  return {
    port,
    address,
    /** The relay's `cache` options for this server. */
    cache: { redis: { enabled: true, addresses: [address] } },
    /** Runs one command, on a connection of its own. */
    command: (name: string, ...args: (string | number | Buffer)[]) =>
      callOnce({ port, ...(security && asAdmin(security)) }, name, args),
    ...(await supervise(start, folder.remove)),
  };
}

export type RedisServer = Awaited<ReturnType<typeof launchRedis>>;

async function callOnce(
  options: RedisOptions,
  name: string,
  args: (string | number | Buffer)[],
) {
  const client = new Redis({
    ...options,
    host: '127.0.0.1',
    protocol: 2,
    retryStrategy: null,
  });
  client.on('error', () => undefined);
  try {
    return await client.call(name, ...args);
  } finally {
    client.disconnect();
  }
}

async function until(what: string, holds: () => Promise<boolean>) {
  for (let tries = 0; tries < 600; tries++) {
    if (await holds()) return;
    await sleep(50);
  }
  throw new Error(`gave up waiting until ${what}`);
}

function disposeAll(servers: RedisServer[]) {
  return async () => void (await Promise.all(servers.map((s) => s.dispose())));
}

/** A Redis Cluster of three masters. */
export async function launchRedisCluster(security?: RedisSecurity) {
  const slots = [0, 5461, 10922, 16384];
  const nodes = await Promise.all(
    [0, 1, 2].map(async (index) => {
      const bus = await reservePort();
      const node = await launchRedis({
        config: ['cluster-enabled yes', `cluster-port ${bus}`],
        security,
      });
      const range = [slots[index], slots[index + 1] - 1];
      await node.command('CLUSTER', 'ADDSLOTSRANGE', ...range);
      return { ...node, bus };
    }),
  );
  for (const { port, bus } of nodes.slice(1)) {
    await nodes[0].command('CLUSTER', 'MEET', '127.0.0.1', port, bus);
  }
  for (const node of nodes) {
    await until('the cluster has formed', async () =>
      String(await node.command('CLUSTER', 'INFO')).includes('state:ok'),
    );
  }
  const addresses = nodes.map(({ address }) => address);
  return {
    nodes,
    cache: { redis: { enabled: true, addresses } },
    dispose: disposeAll(nodes),
  };
}

/** A master, its replica, and a Sentinel that promotes the replica quickly. */
export async function launchRedisSentinel(security?: RedisSecurity) {
  const master = await launchRedis({
    config: ['repl-diskless-sync-delay 0'],
    security,
  });
  const replica = await launchRedis({
    config: [`replicaof 127.0.0.1 ${master.port}`],
    security,
  });
  await until('the replica is in step', async () =>
    String(await master.command('INFO', 'replication')).includes('=online'),
  );
  const sentinel = await launchRedis({
    sentinel: true,
    security,
    config: [
      `sentinel monitor flags 127.0.0.1 ${master.port} 1`,
      'sentinel down-after-milliseconds flags 1500',
      'sentinel failover-timeout flags 3000',
    ],
  });
  await until('the Sentinel knows the replica', async () =>
    String(await sentinel.command('SENTINEL', 'REPLICAS', 'flags')).includes(
      'master-link-status,ok',
    ),
  );
  const redis = {
    enabled: true,
    addresses: [sentinel.address],
    sentinel: { master_name: 'flags' },
  };
  return {
    master,
    replica,
    sentinel,
    cache: { redis },
    dispose: disposeAll([sentinel, replica, master]),
  };
}

/**
 * A Redis for tests that only use it: the one at `TEST_REDIS_URL`, a container
 * if `TEST_SERVICES=docker`, or else a local one.
 */
export async function provideRedis() {
  const { TEST_REDIS_URL: given, TEST_SERVICES: services } = process.env;
  if (!given && services !== 'docker') return launchRedis();
  const { address, dispose } = given
    ? { address: '', dispose: async () => undefined }
    : await launchContainer('redis:7', 6379);
  const url = new URL(given ?? `redis://${address}`);
  const redis = {
    enabled: true,
    addresses: [url.host],
    db: Number(url.pathname.slice(1)),
    user: decodeURIComponent(url.username) || undefined,
    password: decodeURIComponent(url.password) || undefined,
    tls: { enabled: url.protocol === 'rediss:' },
  };
  return { cache: { redis }, dispose };
}

/** A container that publishes one port. */
export async function launchContainer(image: string, port: number) {
  const { GenericContainer } = await import('testcontainers');
  const container = await new GenericContainer(image)
    .withExposedPorts(port)
    .start();
  return {
    address: `${container.getHost()}:${container.getMappedPort(port)}`,
    dispose: async () => void (await container.stop()),
  };
}
