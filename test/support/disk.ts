import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

const run = (program: string, ...args: string[]) =>
  execFileSync(program, args, { stdio: 'pipe' });

function mountDisk(kibibytes: number) {
  const path = mkdtempSync(join(tmpdir(), 'flagrelay-disk-'));
  try {
    run('mount', '-t', 'tmpfs', '-o', `size=${kibibytes}k`, 'tmpfs', path);
  } catch (error) {
    rmdirSync(path);
    throw error;
  }
  const filler = join(path, '.filler');
  return {
    path,
    /** Takes all the room that is left, so that writes fail with ENOSPC. */
    fill() {
      try {
        writeFileSync(filler, Buffer.alloc(kibibytes * 1024), { flag: 'a' });
      } catch (error) {
        if (error.code !== 'ENOSPC') throw error;
      }
    },
    /** Makes writes fail with EROFS. No file on it may be open for writing. */
    makeReadOnly: () => void run('mount', '-o', 'remount,ro', path),
    /** Undoes both faults. */
    repair() {
      run('mount', '-o', 'remount,rw', path);
      rmSync(filler, { force: true });
    },
    remove() {
      run('umount', '--lazy', path);
      rmdirSync(path);
    },
  };
}

/** A small file system of its own, which lasts for one test. */
export function temporaryDisk(kibibytes = 4096) {
  const disk = mountDisk(kibibytes);
  onTestFinished(disk.remove);
  return disk;
}

export type Disk = ReturnType<typeof temporaryDisk>;

/** For `describeWith`. Mounting takes Linux, and root. */
export function diskNeeds() {
  let canMount = true;
  try {
    mountDisk(64).remove();
  } catch {
    canMount = false;
  }
  return { 'the right to mount a tmpfs': canMount };
}
