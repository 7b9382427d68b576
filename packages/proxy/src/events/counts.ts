import type { Logger } from 'pino';

/** Why an event is left out on purpose. */
export type SkipReason = 'bot' | 'untracked' | 'duplicate' | 'no_exporter';

/** Why an event that someone wanted exported is not. */
export type DropReason = 'malformed' | 'full' | 'damaged' | 'refused';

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
  };
  readonly #loggedAt = new Map<string, number>();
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
    const total = (this.dropped[reason] += count);
    const kind = `${reason} ${exporter ?? ''}`;
    const now = performance.now();
    if (now - (this.#loggedAt.get(kind) ?? -Infinity) < minLogIntervalMs)
      return;
    this.#loggedAt.set(kind, now);
    this.#log.warn(
      { reason, exporter, count, total },
      `events dropped: ${cause}`,
    );
  }
}
