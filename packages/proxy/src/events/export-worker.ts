import { sleep } from '@flagrelay/client';
import type { Logger } from 'pino';
import { Health } from '../environments/health.ts';
import { messageOf } from '../errors.ts';
import { retry } from '../retry.ts';
import { splitIntoBatches } from './batches.ts';
import type { EventCounts } from './counts.ts';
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
  #halvingsLeft = 0;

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
            this.#halvingsLeft = maxHalvings;
            await this.#deliver(batch);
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

  /** Halves a refused batch, so that one event does not take the rest along. */
  async #deliver(batch: Batch): Promise<void> {
    const { exporter, spool, identity, log } = this.#context;
    try {
      await this.#retry(() => exporter.send(batch, this.#stopped.signal));
      this.exported += batch.count;
      if (this.health.succeed(`${batch.count} events exported`)) {
        log.warn('the exporter works again');
      }
    } catch (error) {
      if (!(error instanceof PermanentExportError)) throw error;
      if (batch.count > 1 && (error.tooLarge || this.#halvingsLeft-- > 0)) {
        for (const half of batch.halve()) await this.#deliver(half);
        return;
      }
      await this.#deadLetter(batch, error.message);
    }
    spool.advance(identity, batch.count);
  }

  async #deadLetter(batch: Batch, cause: string): Promise<void> {
    const { deadLetters, counts } = this.#context;
    const fate = await deadLetters?.send(batch, this.#stopped.signal).then(
      () => 'They are kept in the folder set-aside of the spool',
      (error: unknown) => `They cannot be kept: ${messageOf(error)}`,
    );
    this.setAside += batch.count;
    this.health.fail(cause);
    counts.drop(
      'refused',
      batch.count,
      fate ? `${cause}. ${fate}` : cause,
      this.name,
    );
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
      if (this.health.fail(messageOf(error))) {
        log.error(`cannot export events, so they wait: ${messageOf(error)}`);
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
