import { createHash } from 'node:crypto';
import { getErrorMessage } from '../errors.ts';
import type { RedisOptions } from '../options/cache.ts';
import { RedisConnection } from './redis-connection.ts';
import { unreadable, type Store } from './store.ts';

/** Each message is the key that was written. */
const channel = 'flagrelay:v1:changes';
const pingIntervalMs = 10_000;

// A user who may not publish can still write; the other nodes then poll.
const replaceScript = `
local held = redis.pcall('GET', KEYS[1])
if type(held) == 'table' then held = '' end
if (held and redis.sha1hex(held) or 'none') ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[2])
redis.pcall('PUBLISH', ARGV[3], KEYS[1])
return 1`;

// The documented ACL user may call INFO, but not TIME.
const timeScript = `
local time = redis.pcall('TIME')
if time[1] then return time[1] * 1000 + math.floor(time[2] / 1000) end
local info = redis.pcall('INFO', 'server')
local micros = type(info) == 'string' and info:match('server_time_usec:(%d+)')
return micros and math.floor(micros / 1000)`;

export async function openRedis(
  options: RedisOptions,
  timeoutMs: number,
): Promise<Store> {
  const commands = await RedisConnection.open(options, timeoutMs);
  const subscriber = await RedisConnection.open(options, timeoutMs);
  const watchers = new Set<{ key: string; onChange: () => void }>();
  const tell = (changed?: string): void => {
    for (const { key, onChange } of watchers) {
      if (changed === undefined || changed === key) onChange();
    }
  };

  // A refusal or an outage shows in the reads, and polling covers for it.
  const subscribe = (): Promise<unknown> =>
    subscriber.run((client) => client.subscribe(channel)).catch(() => false);
  // Subscribing again changes nothing, but it finds a connection that is dead.
  const pings = setInterval(() => void subscribe(), pingIntervalMs);
  subscriber.client.on('message', (_: string, key: string) => {
    tell(key);
  });
  // Anything may have happened while a connection was down.
  subscriber.client.on('ready', () => {
    void subscribe().then(() => {
      tell();
    });
  });
  commands.client.on('ready', () => {
    tell();
  });
  let droppedNodes = 0;
  commands.client.on('-node', () => droppedNodes++);

  return {
    async read(key) {
      const bytes = await commands
        .run((client) => client.getBuffer(key))
        .catch((error: unknown) => {
          if (getErrorMessage(error).startsWith('WRONGTYPE')) return unreadable;
          throw error;
        });
      return {
        bytes: bytes ?? undefined,
        async replace(next) {
          const held = bytes
            ? createHash('sha1').update(bytes).digest('hex')
            : 'none';
          const droppedBefore = droppedNodes;
          const outcome = await commands.run((client) =>
            client.eval(replaceScript, 1, key, held, next, channel),
          );
          if (outcome === 1) return true;
          if (droppedNodes === droppedBefore) return false;
          // A retry may have been refused because its first attempt landed.
          throw new Error(
            'a Cluster node dropped its connection during a write',
          );
        },
      };
    },

    async now(key) {
      const time = await commands.run((client) =>
        client.eval(timeScript, 1, key),
      );
      return typeof time === 'number' ? time : undefined;
    },

    watch(key, onChange, signal) {
      const watcher = { key, onChange };
      watchers.add(watcher);
      signal.addEventListener('abort', () => watchers.delete(watcher));
    },

    close() {
      clearInterval(pings);
      commands.close();
      subscriber.close();
      return Promise.resolve();
    },
  };
}
