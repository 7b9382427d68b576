import { randomUUID } from 'node:crypto';
import {
  Binary,
  MongoClient,
  MongoServerError,
  type Collection,
  type MongoClientOptions,
} from 'mongodb';
import { InputError } from '../documents/input-error.ts';
import { getErrorMessage } from '../errors.ts';
import type { CacheOptions } from '../options/cache.ts';
import { withDeadline } from './deadline.ts';
import { unreadable, type Store } from './store.ts';
import { readClientTls } from './tls.ts';

/** ConfigCat Proxy's document. It writes no `revision`, and drops ours. */
interface Item {
  readonly key: string;
  readonly payload?: unknown;
  readonly revision?: unknown;
}

const duplicateKey = 11000;
/** MongoDB's 16 MiB, less room for the other fields. */
const maxBytes = 16 * 1024 * 1024 - 4096;

export async function openMongodb(
  options: CacheOptions['mongodb'],
  timeoutMs: number,
): Promise<Store> {
  const secure = await readClientTls(options.tls);
  const client = createClient(options.url ?? '', {
    ...(secure && { tls: true, ...secure }),
    // Shorter than the whole call, so that the driver's cause gets reported.
    serverSelectionTimeoutMS: Math.ceil(timeoutMs * 0.8),
    connectTimeoutMS: timeoutMs,
    socketTimeoutMS: timeoutMs,
    waitQueueTimeoutMS: timeoutMs,
  });
  const items = client
    .db(options.database)
    .collection<Item>(options.collection, {
      readPreference: 'primary',
      // Without an acknowledgement, nobody learns who won a race.
      ...(client.writeConcern?.w === 0 && { writeConcern: { w: 1 } }),
    });
  const run = <Value>(work: () => Promise<Value>): Promise<Value> =>
    withDeadline(timeoutMs, async (signal) => {
      // The driver reconnects by itself, but only once it has ever connected.
      await client.connect();
      signal.throwIfAborted();
      return work();
    });

  return {
    async read(key) {
      const held = await run(() => items.findOne({ key }));
      return {
        bytes: held ? toBytes(held.payload) : undefined,
        async replace(payload) {
          if (payload.length > maxBytes) {
            throw new Error('the entry is over the 16 MiB that MongoDB holds');
          }
          const item = { key, payload, revision: randomUUID() };
          return run(() =>
            held ? replace(items, held, item) : insert(items, item),
          );
        },
      };
    },

    async now() {
      // Unlike `hello`, every version of MongoDB knows this name.
      const reply: { localTime?: unknown } = await run(() =>
        client.db(options.database).command({ isMaster: 1 }),
      );
      return reply.localTime instanceof Date
        ? reply.localTime.getTime()
        : undefined;
    },

    // A server that is silent would hold up the goodbye.
    close: () =>
      withDeadline(timeoutMs, () => client.close()).catch(() => undefined),
  };
}

function createClient(url: string, options: MongoClientOptions): MongoClient {
  try {
    return new MongoClient(url, options);
  } catch (error) {
    const cause = getErrorMessage(error).replaceAll(url, 'the URL');
    throw new InputError({
      message: `cache.mongodb.url is not valid: ${cause}`,
    });
  }
}

function toBytes(payload: unknown): Buffer {
  return payload instanceof Binary ? Buffer.from(payload.value()) : unreadable;
}

async function requireIndex(items: Collection<Item>): Promise<void> {
  try {
    await items.createIndex({ key: 1 }, { unique: true });
  } catch (error) {
    if (!(error instanceof MongoServerError)) throw error;
    // It may be there under another name, or for a user who may not make one.
    const indexes = await items.indexes().catch(() => []);
    const isThere = indexes.some(
      ({ key, unique, partialFilterExpression }) =>
        unique && !partialFilterExpression && Object.keys(key).join() === 'key',
    );
    if (!isThere) throw error;
  }
}

async function insert(items: Collection<Item>, item: Item): Promise<boolean> {
  // The index decides a race. It goes when a collection is dropped, so ask anew.
  await requireIndex(items);
  try {
    await items.insertOne(item);
    return true;
  } catch (error) {
    const lost =
      error instanceof MongoServerError && error.code === duplicateKey;
    if (lost) return false;
    throw error;
  }
}

async function replace(
  items: Collection<Item>,
  { key, payload, revision }: Item,
  item: Item,
): Promise<boolean> {
  // An entry without a revision is known by its payload. It first gets one,
  // since two payloads in one command could pass 16 MiB.
  const expected = revision === undefined ? randomUUID() : revision;
  if (revision === undefined) {
    await items.updateOne(
      { key, revision: { $exists: false }, payload: { $eq: payload ?? null } },
      { $set: { revision: expected } },
    );
  }
  const unchanged = { key, revision: { $eq: expected } };
  const { matchedCount } = await items.replaceOne(unchanged, item);
  return matchedCount === 1;
}
