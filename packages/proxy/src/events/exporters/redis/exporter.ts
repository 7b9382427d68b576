import { z } from 'zod';
import { cacheSchema } from '../../../options/cache.ts';
import { text } from '../../../options/fields.ts';
import { RedisConnection } from '../../../stores/redis-connection.ts';
import { commonExporterFields, type ExporterDescriptor } from '../exporter.ts';
import { isCacheServer } from './shared-server.ts';

const { addresses, cluster, sentinel, db, user, password, tls } = cacheSchema
  .unwrap()
  .shape.redis.unwrap().shape;

const schema = z.strictObject({
  type: z.literal('redis'),
  stream: text.describe('The key of the stream.'),
  max_length: z
    .int()
    .positive()
    .optional()
    .describe('Trims the stream to about this many entries. Unset: never.'),
  connection: z
    .strictObject({ addresses, cluster, sentinel, db, user, password, tls })
    .optional(),
  ...commonExporterFields,
});

const measureIntervalMs = 2000;
const cacheWarning =
  "the stream is in the cache's Redis and is never trimmed. Once it fills that Redis, flags cannot be edited or shared. Set max_length, or give the exporter its own connection";

/** Adds each event to a Redis Stream, as JSON in the field `event`. */
export const redisExporter: ExporterDescriptor<typeof schema> = {
  type: 'redis',
  options: schema,
  metrics: [
    {
      name: 'stream_length',
      help: 'Entries in the Redis stream.',
      field: 'streamLength',
    },
    {
      name: 'stream_can_fill_cache',
      help: "Whether the stream is in the cache's Redis and is never trimmed.",
      field: 'canFillCache',
    },
  ],
  identity: ({ stream, connection }) =>
    [stream, ...(connection?.addresses ?? [])].join(' '),
  async create({ stream, max_length, connection: own }, { cache, log }) {
    const server = own ? { ...own, enabled: true } : cache.redis;
    const connection = await RedisConnection.open(server, cache.timeout * 1000);
    const trim = max_length === undefined ? [] : ['MAXLEN', '~', max_length];
    const canFillCache =
      max_length === undefined && isCacheServer(server, cache);
    const warning = canFillCache ? cacheWarning : undefined;
    if (warning !== undefined) log.warn(warning);

    // Consumers may trim the stream, so only Redis knows its length.
    let streamLength: number | undefined;
    const measure = async (): Promise<void> => {
      streamLength = await connection
        .run((client) => client.xlen(stream))
        .catch(() => undefined);
    };
    const timer = setInterval(() => void measure(), measureIntervalMs).unref();
    void measure();

    return {
      status: () => ({ streamLength, canFillCache, warning }),
      send: (batch) =>
        connection.run(async (client) => {
          // In a transaction, a connection that breaks midway adds nothing.
          const transaction = client.multi();
          for (const json of batch.toTexts()) {
            transaction.xadd(stream, ...trim, '*', 'event', json);
          }
          const replies = await transaction.exec().catch(throwCause);
          if (!replies) throw new Error('Redis discarded the transaction');
          for (const [error] of replies) if (error) throw error;
        }),
      close() {
        clearInterval(timer);
        connection.close();
      },
    };
  },
};

/** Redis only says that a transaction failed; the cause came before. */
function throwCause(error: unknown): never {
  const earlier =
    error instanceof Error && 'previousErrors' in error && error.previousErrors;
  throw Array.isArray(earlier) && earlier[0] instanceof Error
    ? earlier[0]
    : error;
}
