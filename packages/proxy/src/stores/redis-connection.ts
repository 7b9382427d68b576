import { isIP } from 'node:net';
import { backoffMs } from '@flagrelay/client';
import type { Cluster, Redis } from 'ioredis';
import { getErrorMessage } from '../errors.ts';
import { parseAddress, type RedisOptions } from '../options/cache.ts';
import { withDeadline } from './deadline.ts';
import { readClientTls } from './tls.ts';

export type RedisClient = Redis | Cluster;

/**
 * A connection to one server, a Cluster or a Sentinel's master. It reconnects
 * for ever, and queues nothing meanwhile. Only a Cluster sends a command again,
 * when a node has redirected or dropped it.
 */
export class RedisConnection {
  /** For listening to events. Send commands through `run`. */
  readonly client: RedisClient;
  readonly #timeoutMs: number;
  readonly #firstAttempt: Promise<void>;
  /** Why the connection is not usable, while that is known. */
  #fault: string | undefined;

  /** Does not wait for Redis. Throws `InputError` for an unusable TLS file. */
  static async open(
    options: RedisOptions,
    timeoutMs: number,
  ): Promise<RedisConnection> {
    const client = await createClient(options, timeoutMs);
    return new RedisConnection(client, timeoutMs);
  }

  private constructor(client: RedisClient, timeoutMs: number) {
    this.client = client;
    this.#timeoutMs = timeoutMs;
    this.#firstAttempt = new Promise((resolve) => {
      for (const event of ['ready', 'error', 'close']) {
        client.once(event, () => {
          resolve();
        });
      }
    });
    client.on('ready', () => (this.#fault = undefined));
    if (client.isCluster) {
      // ioredis does not say why a Cluster that it has reached is not ready.
      const fault = 'the Cluster is down, or refuses CLUSTER INFO to this user';
      client.on('connect', () => (this.#fault = fault));
    }
    client.on('node error', (error) => (this.#fault = getErrorMessage(error)));
    client.on('error', (error: Error) => {
      // A Cluster only sums up what its nodes have reported already.
      if (error.name === 'ClusterAllFailedError' && this.#fault) return;
      this.#fault = getErrorMessage(error);
      // ioredis carries on after a refused SELECT, in database 0.
      if (/DB index|SELECT|'select'/.test(this.#fault)) client.disconnect(true);
    });
  }

  /** Runs commands within the timeout. While Redis is away, fails at once. */
  run<Value>(
    commands: (client: RedisClient) => Promise<Value>,
  ): Promise<Value> {
    return withDeadline(this.#timeoutMs, async (signal) => {
      await this.#firstAttempt;
      signal.throwIfAborted();
      if (this.client.status !== 'ready') {
        throw new Error(this.#fault ?? 'the connection is closed');
      }
      return commands(this.client);
    });
  }

  close(): void {
    this.client.disconnect();
  }
}

async function createClient(
  options: RedisOptions,
  timeoutMs: number,
): Promise<RedisClient> {
  const secure = await readClientTls(options.tls);
  const { Cluster, Redis } = await import('ioredis');
  const { cluster, sentinel, db } = options;
  const addresses = options.addresses.flatMap((it) => parseAddress(it) ?? []);
  const retryStrategy = (failures: number): number =>
    backoffMs(failures, 50, 1000);
  const common = {
    username: options.user,
    password: options.password,
    tls: secure,
    // Every Redis and every proxy in front of one speaks RESP2.
    protocol: 2 as const,
    connectTimeout: timeoutMs,
    // Drops a connection that has gone silent, which may never be reset.
    socketTimeout: timeoutMs,
    disconnectTimeout: 0,
    maxRetriesPerRequest: 0,
    autoResendUnfulfilledCommands: false,
    // A subscriber does this itself, to learn when it is listening again.
    autoResubscribe: false,
  };
  const single = { ...common, db, retryStrategy, enableOfflineQueue: false };

  if (sentinel.master_name !== undefined) {
    return new Redis({
      ...single,
      name: sentinel.master_name,
      sentinels: addresses,
      sentinelUsername: sentinel.user,
      sentinelPassword: sentinel.password,
      sentinelTLS: secure,
      enableTLSForSentinelMode: secure !== undefined,
      sentinelCommandTimeout: timeoutMs,
      sentinelRetryStrategy: retryStrategy,
      failoverDetector: true,
      reconnectOnError: isDemoted,
    });
  }
  if (cluster || addresses.length > 1) {
    return new Cluster(addresses, {
      redisOptions: common,
      clusterRetryStrategy: retryStrategy,
      enableOfflineQueue: false,
      slotsRefreshTimeout: timeoutMs,
      // Certificates name hosts, so leave resolving them to the socket.
      dnsLookup: (host, done) => {
        done(null, host);
      },
    });
  }
  const [address] = addresses;
  // Hosted services route by the name in the handshake, which Node omits.
  const named = address && !isIP(address.host) && { servername: address.host };
  return new Redis({
    ...single,
    ...address,
    tls: secure && { ...named, ...secure },
    reconnectOnError: isDemoted,
  });
}

/** After a failover, the same address may lead to the new master. */
function isDemoted(error: Error): boolean {
  return error.message.includes('READONLY');
}
