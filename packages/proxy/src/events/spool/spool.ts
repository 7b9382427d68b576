import { EventEmitter } from 'node:events';
import type { Logger } from 'pino';
import { Health } from '../../environments/health.ts';
import { Refusal } from '../../environments/refusal.ts';
import { messageOf } from '../../errors.ts';
import type { Lines } from '../lines.ts';
import type { DedupeWindow } from './dedupe-window.ts';
import type { Storage } from './storage.ts';

/** A size limit, with the option that sets it. */
export interface SizeLimit {
  readonly bytes: number;
  readonly option: string;
}

const noKeys = new Int32Array();

/** The events that wait for exporters, and how far each exporter is. */
export class Spool extends EventEmitter<{ change: [] }> {
  readonly storage: Storage;
  readonly limit: SizeLimit;
  /** Whether it takes events. */
  readonly health = new Health();
  /** The keys of what it has taken, and of what is on its way in. */
  readonly dedupe: DedupeWindow;
  readonly #positions = new Map<string, number>();
  readonly #log: Logger;

  /** `readers` are the exporters' lasting identities. */
  constructor(
    storage: Storage,
    dedupe: DedupeWindow,
    limit: SizeLimit,
    readers: readonly string[],
    log: Logger,
  ) {
    super();
    this.setMaxListeners(readers.length);
    this.storage = storage;
    this.dedupe = dedupe;
    this.limit = limit;
    this.#log = log;
    // A new exporter may be an old one at a corrected address.
    const { recovered, start } = storage;
    const slowest = recovered.size > 0 ? Math.min(...recovered.values()) : 0;
    for (const reader of readers) {
      this.#positions.set(
        reader,
        Math.max(start, recovered.get(reader) ?? slowest),
      );
    }
    storage.release(this.#positions);
    this.health.succeed('opened');
  }

  /** Whether exporters should not wait for their batches to fill. */
  get isUnderPressure(): boolean {
    return this.health.error !== undefined || this.#isHalfFull;
  }

  get #isHalfFull(): boolean {
    return this.storage.bytes > this.limit.bytes / 2;
  }

  /**
   * Resolves once the lines are safe. Rejects
   * with `Refusal` if they are not, and then takes `keys` out of `dedupe` again.
   */
  async append(lines: Lines, keys: Int32Array = noKeys): Promise<void> {
    const size = lines.bytes.length;
    try {
      this.#requireRoom(size);
      await this.storage.append(lines, keys).catch((error: unknown) => {
        throw this.#refuse('the event spool cannot be written', error);
      });
      if (size > 0) this.#recover();
    } catch (error) {
      this.dedupe.forget(keys);
      throw error;
    } finally {
      this.emit('change');
    }
  }

  #requireRoom(size: number): void {
    const { bytes, option } = this.limit;
    if (size > bytes) {
      const message = `the batch is larger than the spool's ${bytes} bytes (${option}).`;
      throw new Refusal('too-large', message);
    }
    if (size > 0 && this.storage.bytes + size > bytes) {
      throw this.#refuse(this.#fullMessage);
    }
  }

  getPosition(reader: string): number {
    return this.#positions.get(reader) ?? this.storage.end;
  }

  /** Notes that a reader is done with `count` more events. */
  advance(reader: string, count: number): void {
    this.#positions.set(reader, this.getPosition(reader) + count);
    this.storage.release(this.#positions);
    if (this.health.error === this.#fullMessage) this.#recover();
  }

  get #fullMessage(): string {
    return `the event spool is full (${this.limit.option})`;
  }

  /** Waits for real room, or a spool at its limit would flood the log. */
  #recover(): void {
    if (this.health.error === undefined || this.#isHalfFull) return;
    this.health.succeed('takes events again');
    this.#log.warn('the event spool takes events again');
  }

  /** The cause may name a path, so the caller is not told it. */
  #refuse(problem: string, cause?: unknown): Refusal {
    const detail =
      cause === undefined ? problem : `${problem}: ${messageOf(cause)}`;
    if (this.health.fail(detail)) this.#log.error(detail);
    return new Refusal('busy', `${problem}. Send the batch again later.`);
  }
}
