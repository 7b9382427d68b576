import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, rename, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { sleep } from '@flagrelay/client';
import { writeAtomically } from '../atomic-write.ts';
import { getErrorCode, getErrorMessage } from '../errors.ts';
import { createMutex } from '../mutex.ts';
import type { StorageHealth } from './storage-health.ts';

const retryMs = 2000;
const maxFlushMs = 2000;

/**
 * A file under `data_dir` that holds a copy of something in memory. It is written
 * in the background, and again until that works, so a disk never blocks serving.
 */
export class BackupFile {
  readonly path: string;
  readonly #storage: StorageHealth;
  readonly #fault = Symbol('writing');
  readonly #withLock = createMutex();
  /** Renders the content that is still to be written. */
  #pending: (() => string) | undefined;
  /** Where the file must go before it is written again. */
  #asidePath: string | undefined;
  #retry: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(path: string, storage: StorageHealth) {
    this.path = path;
    this.#storage = storage;
  }

  /** `undefined` if there is no such file. */
  read(): Promise<Buffer | undefined> {
    return this.#withLock(async () => {
      await this.#removeLeftovers().catch(() => undefined);
      try {
        return await readFile(this.path);
      } catch (error) {
        if (getErrorCode(error) === 'ENOENT') return undefined;
        throw error;
      }
    });
  }

  /** Returns at once. Of several calls during one write, only the last is written. */
  save(render: () => string): void {
    const isScheduled = this.#pending !== undefined;
    this.#pending = render;
    if (!isScheduled) void this.#writePending();
  }

  /** Writes now, for content that has no other home. Throws if the disk fails. */
  write(content: string): Promise<void> {
    return this.#withLock(async () => {
      await this.#write(content);
      this.#pending = undefined;
    });
  }

  /** Has the next write keep the present content under another name, which it returns. */
  keepAside(): string {
    const time = new Date().toISOString().replace(/[-:.]/g, '');
    return (this.#asidePath ??= `${this.path}.${time}.set-aside`);
  }

  /** Waits for what was saved so far, unless the disk fails or hangs. */
  async flush(): Promise<void> {
    const done = new AbortController();
    await Promise.race([this.#writePending(), sleep(maxFlushMs, done.signal)]);
    done.abort();
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#retry);
    await this.flush();
  }

  #writePending(): Promise<void> {
    return this.#withLock(async () => {
      for (let render; (render = this.#pending);) {
        await this.#write(render());
        if (this.#pending === render) this.#pending = undefined;
      }
    }).catch((error: unknown) => {
      // The code, since the message names a temporary file that differs each time.
      const cause = getErrorCode(error) ?? getErrorMessage(error);
      this.#storage.fail(
        this.#fault,
        `cannot write to ${dirname(this.path)} (${cause}), so a restart would find an older copy there`,
      );
      clearTimeout(this.#retry);
      if (this.#isClosed) return;
      this.#retry = setTimeout(() => void this.#writePending(), retryMs);
    });
  }

  async #write(content: string): Promise<void> {
    await mkdir(dirname(this.path), { recursive: true, mode: 0o700 });
    if (this.#asidePath !== undefined && existsSync(this.path)) {
      await rename(this.path, this.#asidePath);
    }
    this.#asidePath = undefined;
    await writeAtomically(this.path, content);
    this.#storage.clear('write succeeded', this.#fault);
  }

  /** Removes what a process left behind that was killed while it wrote. */
  async #removeLeftovers(): Promise<void> {
    const folder = dirname(this.path);
    const prefix = `${basename(this.path)}.`;
    for (const name of await readdir(folder)) {
      if (name.startsWith(prefix) && name.endsWith('.tmp')) {
        await rm(join(folder, name), { force: true });
      }
    }
  }
}
