import type { Health } from '../environments/health.ts';
import type { Reading, Sample } from '../telemetry/metrics.ts';
import type { EventCounts } from './counts.ts';
import type { ExportWorker } from './export-worker.ts';
import { exporterTypes } from './exporters/table.ts';

interface SpoolState {
  readonly type: 'disk' | 'memory';
  readonly health: Health;
  readonly bytes: number;
  readonly limitBytes: number;
}

/** What metrics and `/status` describe. */
export interface EventsState {
  readonly counts: EventCounts;
  /** Left out when there is no exporter. */
  readonly spool: SpoolState | undefined;
  readonly workers: readonly ExportWorker[];
  readonly orphans: readonly (readonly [identity: string, count: number])[];
}

export interface EventsStatus {
  readonly [field: string]: unknown;
  /** `n/a` when there is no exporter. */
  readonly status: 'healthy' | 'degraded' | 'n/a';
}

export function buildReadings(getState: () => EventsState): Reading[] {
  const by = (
    label: string,
    name: string,
    help: string,
    read: (state: EventsState) => Iterable<readonly [string, number]>,
  ): Reading => ({
    name: `events_${name}`,
    help,
    labels: [label],
    read: () =>
      [...read(getState())].map(([value, count]): Sample => [
        { [label]: value },
        count,
      ]),
  });
  const byExporter = (
    name: string,
    help: string,
    read: (worker: ExportWorker) => unknown,
  ): Reading =>
    by('exporter', name, help, ({ workers }) =>
      workers.flatMap((worker) => {
        const value = read(worker);
        return value === undefined ? [] : [[worker.name, Number(value)]];
      }),
    );
  const single = (
    name: string,
    help: string,
    read: (state: EventsState) => number | undefined,
  ): Reading => ({
    name: `events_${name}`,
    help,
    labels: [],
    read() {
      const value = read(getState());
      return value === undefined ? [] : [[{}, value]];
    },
  });

  return [
    by(
      'environment',
      'received_total',
      'Events collected or recorded.',
      ({ counts }) => counts.received,
    ),
    by('reason', 'skipped_total', 'Events left out on purpose.', ({ counts }) =>
      Object.entries(counts.skipped),
    ),
    by(
      'reason',
      'dropped_total',
      'Events that could not be exported.',
      ({ counts }) => Object.entries(counts.dropped),
    ),
    byExporter(
      'exported_total',
      'Events that a receiver took.',
      (it) => it.exported,
    ),
    byExporter(
      'set_aside_total',
      'Events that a receiver refused.',
      (it) => it.setAside,
    ),
    byExporter(
      'export_failures_total',
      'Exports that failed.',
      (it) => it.health.failures,
    ),
    byExporter(
      'waiting',
      'Events that are yet to be exported.',
      (it) => it.waiting,
    ),
    single(
      'spool_bytes',
      'The room that waiting events take.',
      ({ spool }) => spool?.bytes,
    ),
    single(
      'spool_limit_bytes',
      'The room that they may take.',
      ({ spool }) => spool?.limitBytes,
    ),
    single('spool_up', 'Whether the spool takes events.', ({ spool }) =>
      Number(spool?.health.error === undefined),
    ),
    single(
      'orphaned',
      'Events kept for exporters that are not configured.',
      ({ orphans }) => orphans.reduce((sum, [, count]) => sum + count, 0),
    ),
    ...exporterTypes.flatMap(({ type, metrics = [] }) =>
      metrics.map(({ name, help, field }) =>
        byExporter(name, help, (it) =>
          it.type === type ? it.details[field] : undefined,
        ),
      ),
    ),
  ];
}

export function isDegraded({ spool, workers }: EventsState): boolean {
  return [spool, ...workers].some((it) => it?.health.error !== undefined);
}

export function buildStatus(state: EventsState): EventsStatus {
  const { counts, spool, workers, orphans } = state;
  const orphaned = orphans.length > 0 ? Object.fromEntries(orphans) : undefined;
  if (!spool) return { status: 'n/a', orphaned };
  const { type, health, bytes, limitBytes } = spool;
  return {
    status: isDegraded(state) ? 'degraded' : 'healthy',
    spool: {
      type,
      status: health.status,
      error: health.error,
      bytes,
      limitBytes,
    },
    dropped: counts.dropped,
    orphaned,
    exporters: Object.fromEntries(
      workers.map(
        ({ name, type, health, waiting, exported, setAside, details }) => {
          const { status, error, records } = health;
          return [
            name,
            {
              type,
              status,
              error,
              waiting,
              exported,
              setAside,
              ...details,
              records,
            },
          ];
        },
      ),
    ),
  };
}
