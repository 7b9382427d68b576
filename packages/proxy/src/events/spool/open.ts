import type { EventsOptions } from '../../options/events.ts';
import { DedupeWindow } from './dedupe-window.ts';
import { DiskStorage } from './disk-storage.ts';
import { MemoryStorage } from './memory-storage.ts';
import { scanSegments } from './segment.ts';
import { Spool, type SizeLimit, type SpoolContext } from './spool.ts';
import { readState } from './state.ts';

const maxSegmentBytes = 8 * 1024 * 1024;

export interface SpoolSetup extends Pick<
  SpoolContext,
  'readers' | 'counts' | 'log'
> {
  /** Left out, the spool is in memory. */
  readonly folder: string | undefined;
}

export function getSpoolLimit(
  options: EventsOptions,
  folder: string | undefined,
): SizeLimit {
  const name = folder === undefined ? 'memory_bytes' : 'spool_bytes';
  return { bytes: options[name], option: `events.${name}` };
}

/** Throws if the folder cannot be used. */
export async function openSpool(
  options: EventsOptions,
  { folder, ...context }: SpoolSetup,
): Promise<Spool> {
  const { log } = context;
  const dedupe = new DedupeWindow(options.retry_window);
  const limit = getSpoolLimit(options, folder);
  if (folder === undefined) {
    log.warn(
      `there is no data_dir, so events wait in memory, up to ${limit.bytes} bytes (${limit.option}), and a crash loses them`,
    );
    return Spool.open({
      ...context,
      dedupe,
      limit,
      storage: new MemoryStorage(),
    });
  }
  const storage = await DiskStorage.open({
    folder,
    // Room comes back a whole segment at a time.
    segmentBytes: Math.min(maxSegmentBytes, limit.bytes / 8),
    window: options.retry_window,
    restoreKeys: (keys) => dedupe.addAll(keys),
    log,
  });
  return Spool.open({ ...context, dedupe, limit, storage });
}

/** The backlogs in a spool that no exporter reads. It changes nothing there. */
export async function readOrphans(folder: string): Promise<Spool['orphans']> {
  const { positions } = await readState(folder);
  if (positions.size === 0) return [];
  const { segments, end } = await scanSegments(folder);
  const start = segments[0]?.first ?? end;
  return [...positions].flatMap(([identity, position]) => {
    const count = end - Math.max(start, position);
    return count > 0 ? [[identity, count]] : [];
  });
}
