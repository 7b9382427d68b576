import { randomUUID } from 'node:crypto';
import { renameSync, type Stats } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** Linux takes timestamps from a clock that ticks at least this often. */
const clockTickMs = 10;

export interface AtomicWrite {
  /** A file whose mode and owner the new one takes. Without it, it is private. */
  readonly like?: Stats;
  /** Asked at the last moment, with nothing in between it and the replacement. */
  readonly onlyIf?: () => boolean;
}

/**
 * After a crash or a power cut, the file is the old one or the new one, whole.
 * Says whether it was replaced.
 */
export async function writeAtomically(
  path: string,
  content: string | Buffer,
  { like, onlyIf }: AtomicWrite = {},
): Promise<boolean> {
  const temporary = `${path}.${randomUUID()}.tmp`;
  const file = await open(temporary, 'wx', 0o600);
  try {
    await file.writeFile(content);
    if (like) {
      await file.chmod(like.mode);
      // Only root may give a file away.
      await file.chown(like.uid, like.gid).catch(() => undefined);
      // Readers recognize a rename by its being stamped later than the write.
      await sleep(2 * clockTickMs);
    }
    await file.sync();
    await file.close();
    if (onlyIf && !onlyIf()) return false;
    renameSync(temporary, path);
    // The file is replaced by now, so the caller must not be told otherwise.
    await syncFolder(dirname(path)).catch(() => undefined);
    return true;
  } finally {
    await file.close();
    await rm(temporary, { force: true }).catch(() => undefined);
  }
}

/** A rename lasts only once its folder is on disk. Windows cannot open a folder. */
async function syncFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const folder = await open(path, 'r');
  await folder.sync().finally(() => folder.close());
}
