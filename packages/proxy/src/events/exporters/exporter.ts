import type { Logger } from 'pino';
import { z } from 'zod';
import type { CacheOptions } from '../../options/cache.ts';
import { count, seconds } from '../../options/fields.ts';
import type { Outbound } from '../../outbound/outbound.ts';
import type { Batch } from '../lines.ts';

/** Hands events to one receiver. */
export interface Exporter {
  /**
   * Resolves once the receiver has the batch. Throws `PermanentExportError` if it
   * never will take it; after any other error the batch is sent again.
   */
  send(batch: Batch, signal: AbortSignal): Promise<void>;
  /** Fields to add to the exporter's part of `/status`. */
  status?(): Readonly<Record<string, unknown>>;
  close?(): Promise<void> | void;
}

/** The receiver objects to the events themselves, so a retry is pointless. */
export class PermanentExportError extends Error {
  override readonly name = 'PermanentExportError';
  /** Whether it objects only to their size. */
  readonly tooLarge: boolean;

  constructor(message: string, tooLarge: boolean) {
    super(message);
    this.tooLarge = tooLarge;
  }
}

export interface ExporterContext {
  /** Differs between relays, and is the same after a restart if it can be. */
  readonly writer: string;
  readonly outbound: Outbound;
  readonly cache: CacheOptions;
  readonly log: Logger;
}

/** A metric that shows a number or a boolean of `Exporter.status`. */
export interface ExporterMetric {
  /** Without the prefix `flagrelay_events_`. */
  readonly name: string;
  readonly help: string;
  readonly field: string;
}

/** All that the relay knows of one type of exporter. */
export interface ExporterDescriptor<Schema extends z.ZodType> {
  readonly type: string;
  /** Has `type` and the `commonExporterFields`. */
  readonly options: Schema;
  readonly metrics?: readonly ExporterMetric[];
  /**
   * Says where the events go. Positions in the spool are saved under a hash of
   * this, so it must not change between releases.
   */
  identity(options: z.output<Schema>): string;
  /** Does not wait for the receiver. */
  create(
    options: z.output<Schema>,
    context: ExporterContext,
  ): Exporter | Promise<Exporter>;
}

/** The options that every exporter has. */
export const commonExporterFields = {
  name: z
    .string()
    .regex(/^[\w-]{1,64}$/, 'must be up to 64 letters, digits, "_" and "-"')
    .optional()
    .describe(
      'Names it in metrics, and keeps its position if its address changes.',
    ),
  flush_interval: seconds(1, 'Seconds that a partial batch waits for more.'),
  batch_size: count(1000, 'The most events that are sent at once.'),
};
