import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from './input-error.ts';
import {
  findLastChange,
  inspectPath,
  wasSwapped,
  type PathState,
} from './path-state.ts';
import { displayName } from './read.ts';

export const defaultQuietSeconds = 1;

const inspectEveryMs = 100;
/** How long a path may keep changing, beyond one quiet period, before it is reported. */
const maxChangingMs = 10_000;
/** FAT rounds timestamps to two seconds, and some other file systems to one. */
const coarseTickMs = 2000;

/**
 * Guards the reads of a file or folder that may be written in place, since the
 * first part of a file is often valid by itself. Keep one for as long as the path
 * is followed: it recognizes a rename by comparing with what it saw before.
 */
export class QuietPath {
  readonly #path: string;
  readonly #quietMs: number;
  /** The latest state, and when it will count as quiet by `performance.now()`. */
  #seen: { state: PathState; quietAt: number } | undefined;
  #renamedVersion: string | undefined;

  constructor(path: string, quietSeconds = defaultQuietSeconds) {
    this.#path = path;
    this.#quietMs = quietSeconds * 1000;
  }

  /** Takes a watcher's word that this version arrived whole, by a rename. */
  noteRename(version: string): void {
    this.#renamedVersion = version;
  }

  /**
   * Runs `read` once the path is quiet or has been swapped, and again if it
   * changed meanwhile. Throws `InputError` if it keeps changing.
   */
  async read<Value>(
    read: () => Promise<Value>,
    signal?: AbortSignal,
  ): Promise<Value> {
    if (this.#quietMs === 0) return read();
    const deadline = performance.now() + this.#quietMs + maxChangingMs;
    let previous: string | undefined;
    for (;;) {
      const { version, waitMs } = await this.#inspect();
      if (waitMs <= 0) {
        const result = read();
        await Promise.allSettled([result]);
        if ((await this.#inspect()).version === version) return result;
      }
      if (version !== previous && performance.now() > deadline) {
        throw new InputError({
          file: displayName(this.#path),
          message: `this keeps changing, and is read only once it has been quiet for ${this.#quietMs / 1000} s. Replace it by a rename, or write it less often.`,
        });
      }
      previous = version;
      const delayMs = Math.min(Math.max(waitMs, 1), inspectEveryMs);
      await sleep(delayMs, undefined, { signal });
    }
  }

  async #inspect(): Promise<{ version: string; waitMs: number }> {
    const state = await inspectPath(this.#path);
    const { version } = state;
    if (version !== this.#seen?.state.version) {
      const waitMs = await this.#decideWait(state);
      this.#seen = { state, quietAt: performance.now() + waitMs };
    }
    const isRenamed = version === this.#renamedVersion;
    const waitMs = isRenamed ? 0 : this.#seen.quietAt - performance.now();
    return { version, waitMs };
  }

  /** How long a state that is seen for the first time must last. */
  async #decideWait(state: PathState): Promise<number> {
    const changedAt = findLastChange([
      ...state.files.values(),
      ...state.folders,
    ]);
    if (changedAt === 0) return this.#quietMs;
    // Within one tick of a coarse clock, a write may leave the version as it is.
    const fullMs = this.#quietMs + (changedAt % 1000 === 0 ? coarseTickMs : 0);
    if (this.#seen) {
      const isWhole = await wasSwapped(this.#path, this.#seen.state, state);
      return isWhole ? 0 : fullMs;
    }
    // Only the first read trusts a file's age, as a file server has its own clock.
    return fullMs - Math.max(0, Date.now() - changedAt);
  }
}
