import type { CacheOptions } from '../../options/cache.ts';
import type { ExporterOf } from '../../options/events.ts';
import { RedisConnection } from '../../stores/redis-connection.ts';
import { textsOf } from '../lines.ts';
import type { Exporter } from './exporter.ts';

/** Adds each event to a Redis Stream, as JSON in the field `event`. */
export async function redisExporter(
  { stream, max_length, connection: own }: ExporterOf<'redis'>,
  cache: CacheOptions,
): Promise<Exporter> {
  const connection = await RedisConnection.open(
    own ? { ...own, enabled: true } : cache.redis,
    cache.timeout * 1000,
  );
  const trim = max_length === undefined ? [] : ['MAXLEN', '~', max_length];
  return {
    send: (batch) =>
      connection.run(async (client) => {
        // In a transaction, a connection that breaks midway adds nothing.
        const transaction = client.multi();
        for (const text of textsOf(batch)) {
          transaction.xadd(stream, ...trim, '*', 'event', text);
        }
        const replies = await transaction.exec().catch(explain);
        if (!replies) throw new Error('Redis discarded the transaction');
        for (const [error] of replies) if (error) throw error;
      }),
    close() {
      connection.close();
    },
  };
}

/** Redis only says that a transaction failed; the cause came before. */
function explain(error: unknown): never {
  const earlier =
    error instanceof Error && 'previousErrors' in error && error.previousErrors;
  throw Array.isArray(earlier) && earlier[0] instanceof Error
    ? earlier[0]
    : error;
}
