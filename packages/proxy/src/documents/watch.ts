import { watch, type FSWatcher } from 'node:fs';
import { lstat, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { getErrorCode, getErrorMessage } from '../errors.ts';
import { createMutex } from '../mutex.ts';
import { describeVersion } from './path-state.ts';
import { walk } from './read.ts';
import { createTracer } from './trace.ts';

// A save causes several events, so wait for the last one, but not for ever.
const debounceMs = 40;
const maxDebounceMs = 500;
const retryMs = 2000;
/** How long the event of a write may take to arrive once its data is visible. */
const eventDelayMs = 10;

/** After these errors, a watcher further up reports when the path is back. */
const unreachableCodes = new Set(['ENOENT', 'ENOTDIR', 'ELOOP', 'EACCES']);

/** Folders to watch, each with the names that matter in it, or `'all'`. */
type Targets = Map<string, Set<string> | 'all'>;

export interface WatchOptions {
  /** Called when the file or folder may have changed. */
  readonly onChange: () => void;
  /** Called first, with its version, if the file was renamed into place. */
  readonly onRename?: (version: string) => void;
  readonly signal: AbortSignal;
  readonly log: Logger;
}

/**
 * Watches the file or folder at `path`. It watches folders, not files: editors
 * replace a file by renaming another, and Kubernetes by swapping a symlink
 * beside it.
 */
export function watchPath(
  path: string,
  { onChange, onRename, signal, log }: WatchOptions,
): void {
  let watchers: FSWatcher[] = [];
  let timer: NodeJS.Timeout | undefined;
  let retryTimer: NodeJS.Timeout | undefined;
  let noticedAt: number | undefined;
  let warned = false;
  /** What `path` resolves to, and the latest event on the way to it. */
  let realPath: string | undefined;
  let lastEvent: { isRename: boolean } | undefined;
  // Of two runs that overlap, the slower would leave watchers for an older tree.
  const withLock = createMutex();

  const notice = (): void => {
    noticedAt ??= performance.now();
    if (performance.now() - noticedAt > maxDebounceMs) return;
    clearTimeout(timer);
    timer = setTimeout(() => void withLock(rearm), debounceMs);
  };

  const retryAfter = (error: unknown): void => {
    if (signal.aborted || unreachableCodes.has(getErrorCode(error) ?? ''))
      return;
    if (!warned)
      log.warn(`only polling finds edits: ${getErrorMessage(error)}`);
    warned = true;
    clearTimeout(retryTimer);
    retryTimer = setTimeout(notice, retryMs);
  };

  const open = (folder: string, names: Set<string> | 'all'): FSWatcher[] => {
    try {
      const watcher = watch(folder, (type, name) => {
        const matters = names === 'all' || !name || names.has(name);
        if (!matters && !name.startsWith('..')) return;
        const isTarget = join(folder, name ?? '') === realPath;
        lastEvent = { isRename: isTarget && type === 'rename' };
        notice();
      });
      return [watcher.on('error', notice)];
    } catch (error) {
      retryAfter(error);
      return [];
    }
  };

  // Timestamps cannot show a rename in the same clock tick as the write, but
  // inotify can: content appears under the name with no `change` event. Other
  // systems merge their events, so that a new file looks like a renamed one.
  const reportRename = async (): Promise<void> => {
    const event = lastEvent;
    if (process.platform !== 'linux' || !event?.isRename) return;
    const stats = await lstat(realPath ?? path).catch(() => undefined);
    await sleep(eventDelayMs);
    if (lastEvent !== event) return;
    lastEvent = undefined;
    if (stats?.isFile() && stats.size > 0) onRename?.(describeVersion(stats));
  };

  // Any change can replace a folder or a link's target, so start anew each time.
  const rearm = async (): Promise<void> => {
    noticedAt = undefined;
    await reportRename();
    const found = await findTargets(resolve(path), retryAfter);
    if (signal.aborted) return;
    realPath = found.realPath;
    const old = watchers;
    watchers = [...found.targets].flatMap(([folder, names]) =>
      open(folder, names),
    );
    for (const watcher of old) watcher.close();
    onChange();
  };

  signal.addEventListener('abort', () => {
    clearTimeout(timer);
    clearTimeout(retryTimer);
    for (const watcher of watchers) watcher.close();
  });
  void withLock(rearm);
}

async function findTargets(
  path: string,
  onError: (error: unknown) => void,
): Promise<{ targets: Targets; realPath: string }> {
  const targets: Targets = new Map();
  const trace = createTracer((step) => {
    const names = targets.get(dirname(step)) ?? new Set<string>();
    if (names !== 'all') targets.set(dirname(step), names.add(basename(step)));
  });
  const realPath = await trace(path);
  try {
    if ((await stat(path)).isDirectory()) {
      const { files, folders } = await walk(path);
      for (const folder of folders) targets.set(await trace(folder), 'all');
      for (const file of files) await trace(file);
    }
  } catch (error) {
    onError(error);
  }
  return { targets, realPath };
}
