import { watch, type FSWatcher } from 'node:fs';
import { readlink, stat } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, resolve, sep } from 'node:path';
import type { Logger } from 'pino';
import { walk } from './read.ts';
import { codeOf, messageOf } from '../errors.ts';

// A save is often several writes, so wait for quiet, but not for ever.
const quietMs = 40;
const longestWaitMs = 500;

/** Folders to watch, each with the names that matter in it, or `'all'`. */
type Targets = Map<string, Set<string> | 'all'>;

/**
 * Calls `onChange` when the file or folder at `path` may have changed. It
 * watches folders, not files: editors replace a file by renaming another, and
 * Kubernetes by swapping a symlink beside it.
 */
export function watchPath(
  path: string,
  onChange: () => void,
  signal: AbortSignal,
  log: Logger,
): void {
  let watchers: FSWatcher[] = [];
  let timer: NodeJS.Timeout | undefined;
  let noticedAt: number | undefined;
  let warned = false;

  const notice = (): void => {
    noticedAt ??= performance.now();
    if (performance.now() - noticedAt > longestWaitMs) return;
    clearTimeout(timer);
    timer = setTimeout(() => void rearm(), quietMs);
  };

  const open = (folder: string, names: Set<string> | 'all'): FSWatcher[] => {
    try {
      const watcher = watch(folder, (_, name) => {
        const matters = names === 'all' || !name || names.has(name);
        if (matters || name.startsWith('..')) notice();
      });
      return [watcher.on('error', notice)];
    } catch (error) {
      if (codeOf(error) === 'ENOENT' || codeOf(error) === 'EACCES') return [];
      if (!warned) log.warn(`only polling finds edits: ${messageOf(error)}`);
      warned = true;
      return [];
    }
  };

  // Any change can replace a folder or a link's target, so start anew each time.
  const rearm = async (): Promise<void> => {
    noticedAt = undefined;
    const targets = await targetsOf(resolve(path));
    if (signal.aborted) return;
    const old = watchers;
    watchers = [...targets].flatMap(([folder, names]) => open(folder, names));
    for (const watcher of old) watcher.close();
    onChange();
  };

  signal.addEventListener('abort', () => {
    clearTimeout(timer);
    for (const watcher of watchers) watcher.close();
  });
  void rearm();
}

async function targetsOf(path: string): Promise<Targets> {
  const targets: Targets = new Map();
  const resolved = new Map<string, string>();

  /** As `realpath`, but it notes each name on the way, since any may be swapped. */
  async function trace(way: string): Promise<string> {
    const known = dirname(way) === way ? way : resolved.get(way);
    if (known !== undefined) return known;
    // This ends a loop of links.
    resolved.set(way, way);
    const folder = await trace(dirname(way));
    const names = targets.get(folder) ?? new Set<string>();
    if (names !== 'all') targets.set(folder, names.add(basename(way)));
    let end = join(folder, basename(way));
    const link = await readlink(end).catch(() => undefined);
    // Joining would cancel a `..` against a name that may be a link.
    if (link) end = await trace(isAbsolute(link) ? link : folder + sep + link);
    resolved.set(way, end);
    return end;
  }

  await trace(path);
  try {
    if (!(await stat(path)).isDirectory()) return targets;
    const { files, folders } = await walk(path);
    for (const folder of folders) targets.set(await trace(folder), 'all');
    for (const file of files) await trace(file);
  } catch {
    // It is missing for now, and its ancestors will tell when it is back.
  }
  return targets;
}
