import type { Logger } from 'pino';

/** Why an event is left out on purpose. */
export type SkipReason = 'bot' | 'untracked' | 'duplicate' | 'no_exporter';

/** Why an event that someone wanted exported is not. */
export type DropReason =
  'malformed' | 'full' | 'damaged' | 'refused' | 'orphaned' | 'expired';

interface Drop {
  readonly reason: DropReason;
  readonly exporter: string | undefined;
  readonly count: number;
  readonly cause: string;
}

const minLogIntervalMs = 60_000;

/** What became of events, for metrics, `/status` and the log. */
export class EventCounts {
  /** By environment. */
  readonly received = new Map<string, number>();
  readonly skipped: Record<SkipReason, number> = {
    bot: 0,
    untracked: 0,
    duplicate: 0,
    no_exporter: 0,
  };
  readonly dropped: Record<DropReason, number> = {
    malformed: 0,
    full: 0,
    damaged: 0,
    refused: 0,
    orphaned: 0,
    expired: 0,
  };
  /** The drops that are yet to be logged, for each kind that was logged lately. */
  readonly #unlogged = new Map<string, Drop>();
  readonly #log: Logger;

  constructor(log: Logger) {
    this.#log = log;
  }

  receive(environment: string, count: number): void {
    this.received.set(
      environment,
      (this.received.get(environment) ?? 0) + count,
    );
  }

  /** Counts events that were acknowledged although nothing exports them. */
  skipWithoutExporter(count: number): void {
    if (count > 0 && this.skipped.no_exporter === 0) {
      this.#log.warn(
        'providers send events, which are discarded because events.exporters is empty',
      );
    }
    this.skipped.no_exporter += count;
  }

  /** Counts every drop, and logs each kind at most once a minute. */
  drop(
    reason: DropReason,
    count: number,
    cause: string,
    exporter?: string,
  ): void {
    this.dropped[reason] += count;
    const kind = `${reason} ${exporter ?? ''}`;
    const earlier = this.#unlogged.get(kind);
    const sum = count + (earlier?.count ?? 0);
    this.#unlogged.set(kind, { reason, exporter, count: sum, cause });
    if (!earlier) this.#logDrops(kind);
  }

  /** Logs the drops that are waiting for their minute to pass. */
  flushLog(): void {
    for (const kind of this.#unlogged.keys()) this.#logDrops(kind);
  }

  #logDrops(kind: string): void {
    const drop = this.#unlogged.get(kind);
    if (!drop?.count) {
      this.#unlogged.delete(kind);
      return;
    }
    const { cause, ...fields } = drop;
    const total = this.dropped[drop.reason];
    this.#log.warn({ ...fields, total }, `events dropped: ${cause}`);
    this.#unlogged.set(kind, { ...drop, count: 0 });
    setTimeout(() => {
      this.#logDrops(kind);
    }, minLogIntervalMs).unref();
  }
}
