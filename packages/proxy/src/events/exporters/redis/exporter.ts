import { z } from 'zod';
import { cacheSchema } from '../../../options/cache.ts';
import { text } from '../../../options/fields.ts';
import { RedisConnection } from '../../../stores/redis-connection.ts';
import { commonFields, type ExporterDescriptor } from '../exporter.ts';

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
  ...commonFields,
});

/** Adds each event to a Redis Stream, as JSON in the field `event`. */
export const redisExporter: ExporterDescriptor<typeof schema> = {
  type: 'redis',
  options: schema,
  identity: ({ stream, connection }) =>
    [stream, ...(connection?.addresses ?? [])].join(' '),
  async create({ stream, max_length, connection: own }, { cache }) {
    const server = own ? { ...own, enabled: true } : cache.redis;
    const connection = await RedisConnection.open(server, cache.timeout * 1000);
    const trim = max_length === undefined ? [] : ['MAXLEN', '~', max_length];
    return {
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
