import type { Reading, Sample } from '../diagnostics/metrics.ts';
import type { EventCounts } from './counts.ts';
import type { ExportWorker } from './export-worker.ts';
import type { Spool } from './spool/spool.ts';

/** What metrics and `/status` describe. */
export interface Observed {
  readonly counts: EventCounts;
  readonly spool: Spool | undefined;
  readonly workers: readonly ExportWorker[];
}

export function buildReadings({ counts, spool, workers }: Observed): Reading[] {
  const by = (
    label: string,
    name: string,
    help: string,
    read: () => Iterable<readonly [string, number]>,
  ): Reading => ({
    name: `events_${name}`,
    help,
    labels: [label],
    read: () =>
      [...read()].map(([value, count]): Sample => [{ [label]: value }, count]),
  });
  const byExporter = (
    name: string,
    help: string,
    read: (worker: ExportWorker) => number,
  ): Reading =>
    by('exporter', name, help, () =>
      workers.map((worker) => [worker.name, read(worker)]),
    );
  const ofSpool = (
    name: string,
    help: string,
    read: (spool: Spool) => number,
  ): Reading => ({
    name: `events_spool_${name}`,
    help,
    labels: [],
    read: () => (spool ? [[{}, read(spool)]] : []),
  });

  return [
    by(
      'environment',
      'received_total',
      'Events collected or recorded.',
      () => counts.received,
    ),
    by('reason', 'skipped_total', 'Events left out on purpose.', () =>
      Object.entries(counts.skipped),
    ),
    by('reason', 'dropped_total', 'Events that could not be exported.', () =>
      Object.entries(counts.dropped),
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
    ofSpool(
      'bytes',
      'The room that waiting events take.',
      (it) => it.storage.bytes,
    ),
    ofSpool(
      'limit_bytes',
      'The room that they may take.',
      (it) => it.limit.bytes,
    ),
  ];
}

export function buildStatus({ counts, spool, workers }: Observed): object {
  if (!spool) return { status: 'n/a' };
  const { health, storage, limit } = spool;
  const isWell = [spool, ...workers].every(
    (it) => it.health.error === undefined,
  );
  return {
    status: isWell ? 'healthy' : 'degraded',
    spool: {
      type: storage.durable ? 'disk' : 'memory',
      status: health.status,
      error: health.error,
      bytes: storage.bytes,
      limitBytes: limit.bytes,
    },
    dropped: counts.dropped,
    exporters: Object.fromEntries(
      workers.map(({ name, type, health, waiting, exported, setAside }) => {
        const { status, error, records } = health;
        return [
          name,
          { type, status, error, waiting, exported, setAside, records },
        ];
      }),
    ),
  };
}
