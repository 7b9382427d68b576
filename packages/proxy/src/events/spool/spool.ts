import { EventEmitter } from 'node:events';
import type { Logger } from 'pino';
import { Health } from '../../environments/health.ts';
import { getErrorMessage } from '../../errors.ts';
import { RequestError } from '../../request-error.ts';
import type { EventCounts } from '../counts.ts';
import { isDiskFull } from '../disk.ts';
import type { Lines } from '../lines.ts';
import type { DedupeWindow } from './dedupe-window.ts';
import type { Storage } from './storage.ts';

/** A size limit, with the option that sets it. */
export interface SizeLimit {
  readonly bytes: number;
  readonly option: string;
}

export interface SpoolContext {
  readonly storage: Storage;
  readonly dedupe: DedupeWindow;
  readonly limit: SizeLimit;
  /** The identities of the configured exporters. */
  readonly readers: readonly string[];
  readonly counts: EventCounts;
  readonly log: Logger;
}

const noKeys = new Int32Array();
const unwritable = 'the event spool cannot be written';
const probeIntervalMs = 1000;
const maxProbeBytes = 1024 * 1024;

/** The answer to a sender. The cause may name a path, so it is not in the message. */
export function createBusyError(problem: string, cause: string): RequestError {
  const requestError = new RequestError(
    'busy',
    `${problem}. Send the batch again later.`,
  );
  return Object.assign(requestError, { cause });
}

/**
 * The events that wait for exporters, and how far each exporter is. An exporter
 * that left the options with events waiting is an orphan: its position is kept
 * until the room is needed.
 */
export class Spool extends EventEmitter<{ change: [] }> {
  readonly storage: Storage;
  readonly limit: SizeLimit;
  /** Whether it takes events. */
  readonly health = new Health();
  /** The keys of what it has taken, and of what is on its way in. */
  readonly dedupe: DedupeWindow;
  readonly #context: SpoolContext;
  /** Those of the readers and of the orphans. */
  readonly #positions = new Map<string, number>();
  #isFull = false;
  #diskError: unknown;
  #probeBytes = 0;
  #probeTimer: NodeJS.Timeout | undefined;
  #isClosed = false;

  /** Resolves once the positions are saved, or `health` says why they are not. */
  static async open(context: SpoolContext): Promise<Spool> {
    const spool = new Spool(context);
    await spool.#savePositions();
    return spool;
  }

  private constructor(context: SpoolContext) {
    super();
    const { storage, readers, log } = context;
    this.setMaxListeners(readers.length);
    this.storage = storage;
    this.dedupe = context.dedupe;
    this.limit = context.limit;
    this.#context = context;
    const { recovered, start, end } = storage;
    for (const [identity, position] of recovered) {
      if (position < start) {
        log.warn(
          { exporter: identity, count: start - position },
          'the spool lacks events after the saved position. Either they were exported just before a crash, or their files were deleted',
        );
      }
      if (Math.max(start, position) < end) {
        this.#positions.set(identity, Math.max(start, position));
      }
    }
    // A new exporter may be an old one at a corrected address.
    const slowest = recovered.size > 0 ? Math.min(...recovered.values()) : 0;
    for (const reader of readers) {
      const position = recovered.get(reader) ?? slowest;
      this.#positions.set(reader, Math.max(start, position));
    }
    this.health.succeed('opened');
  }

  /** The room taken by events that a configured exporter still needs. */
  get bytes(): number {
    const positions = this.#context.readers.map((it) => this.getPosition(it));
    return this.storage.bytesFrom(Math.min(...positions));
  }

  /** How many events are kept for each orphan, the largest backlog first. */
  get orphans(): [identity: string, count: number][] {
    return [...this.#positions]
      .filter(([identity]) => !this.#context.readers.includes(identity))
      .sort(([, left], [, right]) => left - right)
      .map(([identity, position]) => [identity, this.storage.end - position]);
  }

  /** Whether exporters should not wait for their batches to fill. */
  get isUnderPressure(): boolean {
    return this.health.error !== undefined || this.#isHalfFull;
  }

  /**
   * Resolves once the lines are safe. Rejects with `RequestError` if they are not,
   * and then takes `keys` out of `dedupe` again.
   */
  async append(lines: Lines, keys: Int32Array = noKeys): Promise<void> {
    const size = lines.bytes.length;
    try {
      if (size > 0) this.#makeRoom(size);
      await this.storage.append(lines, keys).catch((error: unknown) => {
        // Appends that fail together share one error, and drop one backlog.
        if (isDiskFull(error) && error !== this.#diskError) this.#dropOrphan();
        this.#probeBytes = Math.min(size, maxProbeBytes);
        this.#noteDiskError(error);
        throw createBusyError(
          unwritable,
          `${unwritable}: ${getErrorMessage(error)}`,
        );
      });
    } catch (error) {
      this.dedupe.forget(keys);
      throw error;
    } finally {
      this.emit('change');
    }
  }

  getPosition(reader: string): number {
    return this.#positions.get(reader) ?? this.storage.end;
  }

  /** Notes that a reader is done with `count` more events. */
  advance(reader: string, count: number): void {
    this.#positions.set(reader, this.getPosition(reader) + count);
    void this.#savePositions();
    this.#updateHealth();
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#probeTimer);
    if (this.#diskError !== undefined) await this.#savePositions();
    await this.storage.close();
  }

  get #isHalfFull(): boolean {
    return this.bytes > this.limit.bytes / 2;
  }

  get #fullMessage(): string {
    return `the event spool is full (${this.limit.option})`;
  }

  #makeRoom(size: number): void {
    const { bytes: limit, option } = this.limit;
    if (size > limit) {
      const message = `the batch is larger than the spool's ${limit} bytes (${option}).`;
      throw new RequestError('too-large', message);
    }
    if (this.bytes + size > limit) {
      this.#isFull = true;
      this.#reportFailure();
      throw createBusyError(this.#fullMessage, this.#fullMessage);
    }
    const isOverLimit = (): boolean =>
      this.storage.bytesFrom(Math.min(...this.#positions.values())) + size >
      limit;
    while (isOverLimit() && this.#dropOrphan());
  }

  /** Drops the largest orphaned backlog, unless that would free no room. */
  #dropOrphan(): boolean {
    const [orphan] = this.orphans;
    if (!orphan) return false;
    const [identity, count] = orphan;
    const held = this.storage.bytesFrom(this.getPosition(identity));
    if (held <= this.bytes) return false;
    this.#positions.delete(identity);
    void this.#savePositions();
    const cause = 'their exporter is not configured, and their room is needed';
    this.#context.counts.drop('orphaned', count, cause, identity);
    return true;
  }

  #savePositions(): Promise<void> {
    return this.storage.release(this.#positions).catch((error: unknown) => {
      // A refused batch says more, and it must be recognised by its error.
      if (this.#diskError === undefined) this.#noteDiskError(error);
    });
  }

  /** Probes until the disk works, so that recovery needs no traffic. */
  #noteDiskError(error: unknown): void {
    this.#diskError = error;
    this.#reportFailure();
    if (this.#isClosed) return;
    this.#probeTimer ??= setTimeout(() => void this.#probe(), probeIntervalMs);
  }

  async #probe(): Promise<void> {
    try {
      await this.storage.probe(this.#probeBytes);
      await this.storage.release(this.#positions);
      this.#diskError = undefined;
      this.#probeBytes = 0;
      this.#updateHealth();
    } catch {
      // The error that is shown stays, or the log would get a line each second.
    }
    this.#probeTimer = undefined;
    if (this.#diskError !== undefined) this.#noteDiskError(this.#diskError);
  }

  #reportFailure(): void {
    const cause =
      this.#diskError === undefined
        ? this.#fullMessage
        : `${unwritable}: ${getErrorMessage(this.#diskError)}`;
    if (this.health.fail(cause)) this.#context.log.error(cause);
  }

  #updateHealth(): void {
    if (this.health.error === undefined) return;
    // Waits for real room, or a spool at its limit would flood the log.
    this.#isFull &&= this.#isHalfFull;
    if (this.#isFull || this.#diskError !== undefined) {
      this.#reportFailure();
      return;
    }
    this.health.succeed('takes events again');
    this.#context.log.warn('the event spool takes events again');
  }
}
