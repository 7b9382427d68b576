import type { Logger } from 'pino';
import { InputError } from '../../documents/input-error.ts';
import { messageOf } from '../../errors.ts';
import type { EventsOptions } from '../../options/events.ts';
import { DiskStorage } from './disk-storage.ts';
import { MemoryStorage } from './memory-storage.ts';
import { DedupeWindow } from './dedupe-window.ts';
import { Spool } from './spool.ts';

const maxSegmentBytes = 8 * 1024 * 1024;

export interface SpoolSetup {
  /** Left out, the spool is in memory. */
  readonly folder: string | undefined;
  readonly readers: readonly string[];
  readonly log: Logger;
}

/** Throws `InputError` if the folder cannot be used. */
export async function openSpool(
  options: EventsOptions,
  { folder, readers, log }: SpoolSetup,
): Promise<Spool> {
  const dedupe = new DedupeWindow(options.retry_window);
  if (folder === undefined) {
    const limit = {
      bytes: options.memory_bytes,
      option: 'events.memory_bytes',
    };
    log.warn(
      `there is no data_dir, so events wait in memory, up to ${limit.bytes} bytes (${limit.option}), and a crash loses them`,
    );
    return new Spool(new MemoryStorage(), dedupe, limit, readers, log);
  }
  const limit = { bytes: options.spool_bytes, option: 'events.spool_bytes' };
  const storage = await DiskStorage.open({
    folder,
    // Room comes back a whole segment at a time.
    segmentBytes: Math.min(maxSegmentBytes, limit.bytes / 8),
    window: options.retry_window,
    restoreKeys: (keys) => dedupe.addAll(keys),
    log,
  }).catch((error: unknown) => {
    const message = `cannot use this event spool: ${messageOf(error)}.`;
    throw new InputError({ file: folder, message });
  });
  return new Spool(storage, dedupe, limit, readers, log);
}
