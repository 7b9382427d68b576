// What the file system's metadata tells about a file or a folder of documents.
import type { Stats } from 'node:fs';
import { lstat, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { getErrorMessage } from '../errors.ts';
import { walk } from './read.ts';
import { createTracer } from './trace.ts';

/** Entries that one system call stamps get times at most this far apart. */
const clockTickMs = 10;

export interface PathState {
  /** Changes whenever a document is written, replaced, added or removed. */
  readonly version: string;
  /** By path. It is empty if the path cannot be read. */
  readonly files: ReadonlyMap<string, Stats>;
  /** It is empty unless the path is a folder. */
  readonly folders: readonly Stats[];
}

/** Never throws: a missing file is one more state that a save passes through. */
export async function inspectPath(path: string): Promise<PathState> {
  try {
    const root = await stat(path);
    if (!root.isDirectory()) {
      const files = new Map([[path, root]]);
      return { version: describeVersion(root), files, folders: [] };
    }
    const found = await walk(path);
    const files = new Map<string, Stats>();
    for (const file of found.files) files.set(file, await stat(file));
    const folders = await Promise.all(found.folders.map((each) => stat(each)));
    const version = [...files]
      .map(([name, stats]) => `${name} ${describeVersion(stats)}`)
      .join('\n');
    return { version, files, folders };
  } catch (error) {
    return { version: getErrorMessage(error), files: new Map(), folders: [] };
  }
}

/** The version of a path that is a single file. */
export function describeVersion(stats: Stats): string {
  return [identify(stats), stats.size, stats.mtimeMs, stats.ctimeMs].join();
}

/** Inode numbers are reused, so the time of creation is part of the identity. */
function identify({ dev, ino, birthtimeMs }: Stats): string {
  return [dev, ino, birthtimeMs].join();
}

/** The latest ctime. Unlike mtime, no program can preserve it or set it ahead. */
export function findLastChange(entries: Iterable<Stats>): number {
  let latest = 0;
  for (const { ctimeMs } of entries) latest = Math.max(latest, ctimeMs);
  return latest;
}

/**
 * Whether the timestamps prove that every file was replaced in one step, after
 * it was written: by a rename or by a new symbolic link, anywhere on the path.
 */
export async function wasSwapped(
  path: string,
  before: PathState,
  { files, folders }: PathState,
): Promise<boolean> {
  const old = new Set([...before.files.values()].map(identify));
  // A file is empty between its creation and its first write.
  const isNew = (stats: Stats): boolean =>
    stats.size > 0 && !old.has(identify(stats));
  if (files.size === 0 || ![...files.values()].every(isNew)) return false;

  const steps: string[] = [];
  await createTracer((step) => steps.push(step))(resolve(path));
  // Kubernetes swaps a whole folder through this link. Renaming the members one
  // by one, as rsync does, changes a folder in place.
  if (folders.length > 0) steps.push(join(path, '..data'));
  const changedAt = findLastChange(files.values());
  for (const step of steps) {
    const entry = await lstat(step).catch(() => undefined);
    const folder = await stat(dirname(step)).catch(() => undefined);
    if (!entry || !folder || entry.ctimeMs < changedAt) continue;
    if (entry.isSymbolicLink() || wasRenamed(entry, folder)) return true;
  }
  return false;
}

/**
 * A rename stamps both the entry and its folder after the last write. Creating
 * a file stamps the folder before it, and chmod does not stamp the folder.
 */
function wasRenamed(
  { birthtimeMs, mtimeMs, ctimeMs }: Stats,
  folder: Stats,
): boolean {
  // An mtime from before the creation was copied, and says nothing of the write.
  const writtenAt = mtimeMs < birthtimeMs ? birthtimeMs + clockTickMs : mtimeMs;
  return Math.min(ctimeMs, folder.mtimeMs) > writtenAt;
}
