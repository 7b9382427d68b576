import { sleep } from '@flagrelay/client';
import type { Logger } from 'pino';
import { Health } from '../environments/health.ts';
import { getErrorMessage } from '../errors.ts';
import { retry } from '../retry.ts';
import { splitIntoBatches } from './batches.ts';
import type { EventCounts } from './counts.ts';
import { deliver } from './deliver.ts';
import { PermanentExportError, type Exporter } from './exporters/exporter.ts';
import type { ExporterOptions } from './exporters/table.ts';
import type { Batch } from './lines.ts';
import type { Spool } from './spool/spool.ts';

export interface ExportWorkerContext {
  readonly name: string;
  /** What the spool knows this exporter as. */
  readonly identity: string;
  readonly options: Pick<
    ExporterOptions,
    'type' | 'batch_size' | 'flush_interval'
  >;
  readonly exporter: Exporter;
  /** Takes what the receiver will not. Left out without `data_dir`. */
  readonly deadLetters: Exporter | undefined;
  readonly spool: Spool;
  readonly counts: EventCounts;
  readonly log: Logger;
}

const backoff = { firstDelayMs: 250, maxDelayMs: 30_000 };
// Enough to single out a few events, and few for a receiver that refuses all.
const maxHalvings = 32;

/** Moves events from the spool to one exporter, in order and at least once. */
export class ExportWorker {
  readonly name: string;
  readonly type: string;
  readonly health = new Health();
  exported = 0;
  setAside = 0;
  readonly #context: ExportWorkerContext;
  readonly #draining = new AbortController();
  readonly #stopped = new AbortController();
  readonly #running: Promise<void>;

  constructor(context: ExportWorkerContext) {
    this.name = context.name;
    this.type = context.options.type;
    this.#context = context;
    this.#running = this.#run().catch((error: unknown) => {
      if (!this.#draining.signal.aborted) throw error;
    });
  }

  /** How many events it has yet to export. */
  get waiting(): number {
    const { spool, identity } = this.#context;
    return spool.storage.end - spool.getPosition(identity);
  }

  /** What the exporter says about itself. */
  get details(): Readonly<Record<string, unknown>> {
    return this.#context.exporter.status?.() ?? {};
  }

  /** Exports what is waiting, for at most `timeoutMs`, and stops. */
  async close(timeoutMs: number): Promise<void> {
    const { exporter, deadLetters } = this.#context;
    this.#draining.abort();
    await Promise.race([this.#running, sleep(timeoutMs, this.#stopped.signal)]);
    this.#stopped.abort();
    await exporter.close?.();
    await this.#running;
    await deadLetters?.close?.();
  }

  async #run(): Promise<void> {
    const { spool, identity, options, counts } = this.#context;
    const read = spool.storage.reader();
    while (this.waiting > 0 || !this.#draining.signal.aborted) {
      await this.#until(() => this.waiting > 0);
      await this.#until(
        () => this.waiting >= options.batch_size || spool.isUnderPressure,
        options.flush_interval * 1000,
      );
      for (const { end } = spool.storage; spool.getPosition(identity) < end;) {
        const position = spool.getPosition(identity);
        const result = await this.#retry(() => read(position));
        for (const batch of splitIntoBatches(
          result,
          position,
          options.batch_size,
        )) {
          if ('missing' in batch) {
            counts.drop(
              'damaged',
              batch.missing,
              'the spool is damaged',
              this.name,
            );
            spool.advance(identity, batch.missing);
          } else {
            await deliver(batch, {
              send: (part) => this.#export(part),
              onRefused: (part, cause) => this.#deadLetter(part, cause),
              maxHalvings,
            });
          }
        }
      }
    }
  }

  /** Resolves once `holds`, after `timeoutMs`, or when the relay stops. */
  #until(holds: () => boolean, timeoutMs?: number): Promise<void> {
    const { spool } = this.#context;
    const { signal } = this.#draining;
    return new Promise((resolve) => {
      const finish = (): void => {
        clearTimeout(timer);
        spool.off('change', check);
        signal.removeEventListener('abort', finish);
        resolve();
      };
      const check = (): void => {
        if (signal.aborted || holds()) finish();
      };
      const timer =
        timeoutMs === undefined ? undefined : setTimeout(finish, timeoutMs);
      spool.on('change', check);
      signal.addEventListener('abort', finish);
      check();
    });
  }

  async #export(batch: Batch): Promise<void> {
    const { exporter, spool, identity, log } = this.#context;
    await this.#retry(() => exporter.send(batch, this.#stopped.signal));
    this.exported += batch.count;
    if (this.health.succeed(`${batch.count} events exported`)) {
      log.warn('the exporter works again');
    }
    spool.advance(identity, batch.count);
  }

  /** The events stay in the spool for as long as they cannot be set aside. */
  async #deadLetter(batch: Batch, cause: string): Promise<void> {
    const { deadLetters, spool, identity, counts } = this.#context;
    await this.#retry(async () => {
      await deadLetters
        ?.send(batch, this.#stopped.signal)
        .catch((error: unknown) => {
          throw new Error(
            `refused events cannot be set aside: ${getErrorMessage(error)}`,
          );
        });
    });
    this.setAside += batch.count;
    this.health.fail(cause);
    const fate = deadLetters
      ? 'They are set aside, and "flagrelay resend" sends them again'
      : 'Without data_dir they are not kept';
    counts.drop('refused', batch.count, `${cause}. ${fate}`, this.name);
    spool.advance(identity, batch.count);
  }

  /** Throws only a `PermanentExportError`, or because the relay stops. */
  async #retry<Value>(operation: () => Promise<Value>): Promise<Value> {
    const { spool, log } = this.#context;
    const { signal: stopped } = this.#stopped;
    const attempt = (): Promise<Value> => {
      stopped.throwIfAborted();
      return operation();
    };
    const isFinal = (error: unknown): boolean =>
      error instanceof PermanentExportError || stopped.aborted;
    const onFailure = (error: unknown): boolean => {
      if (isFinal(error)) return false;
      if (this.health.fail(getErrorMessage(error))) {
        log.error(
          `cannot export events, so they wait: ${getErrorMessage(error)}`,
        );
      }
      return true;
    };
    const policy = { ...backoff, signal: this.#draining.signal, onFailure };
    try {
      return await retry(attempt, policy);
    } catch (error) {
      // Events on disk can wait for the next run. Those in memory cannot.
      if (isFinal(error) || spool.storage.durable) throw error;
      const maxDelayMs = backoff.firstDelayMs;
      return retry(attempt, { ...policy, maxDelayMs, signal: stopped });
    }
  }
}
