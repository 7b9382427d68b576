import type { Logger } from 'pino';
import { fingerprint } from '../../digest.ts';
import type { CacheOptions } from '../../options/cache.ts';
import type { ExporterOptions } from '../../options/events.ts';
import type { Outbound } from '../../outbound/outbound.ts';
import type { Exporter } from './exporter.ts';
import { RotatingFiles } from '../rotating-files.ts';
import { logExporter } from './log.ts';
import { redisExporter } from './redis.ts';
import { webhookExporter } from './webhook.ts';

export interface ExporterContext {
  /** Differs between relays, and is the same after a restart if it can be. */
  readonly writer: string;
  readonly outbound: Outbound;
  readonly cache: CacheOptions;
  readonly log: Logger;
}

export async function createExporter(
  options: ExporterOptions,
  { writer, outbound, cache, log }: ExporterContext,
): Promise<Exporter> {
  switch (options.type) {
    case 'file':
      return new RotatingFiles({
        folder: options.path,
        prefix: 'events',
        writer,
        rotateBytes: options.rotate_bytes,
        rotateMs: options.rotate_interval * 1000,
        maxFiles: options.max_files,
      });
    case 'webhook':
      return webhookExporter(options, outbound);
    case 'redis':
      return redisExporter(options, cache);
    case 'log':
      return logExporter(log);
  }
}

/**
 * What an exporter's position is saved under. Its place in the list would not
 * do: removing one exporter would hand its position to the next.
 */
export function buildIdentity(
  options: ExporterOptions,
  all: readonly ExporterOptions[],
): string {
  if (options.name !== undefined) return `name:${options.name}`;
  const address = addressOf(options);
  const twins = all.filter(
    (other) => other.name === undefined && addressOf(other) === address,
  );
  return `${options.type}:${fingerprint(address, String(twins.indexOf(options)))}`;
}

function addressOf(options: ExporterOptions): string {
  switch (options.type) {
    case 'file':
      return options.path;
    case 'webhook':
      return options.url;
    case 'redis':
      return [options.stream, ...(options.connection?.addresses ?? [])].join(
        ' ',
      );
    case 'log':
      return '';
  }
}
