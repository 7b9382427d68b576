import { access, constants, mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { InputError } from '../documents/input-error.ts';
import { getErrorCode, getErrorMessage } from '../errors.ts';
import { BackupFile } from './backup-file.ts';
import { StorageHealth } from './storage-health.ts';

/** The folder in which a node keeps copies of its flags and managed documents. */
export class DataDir {
  readonly path: string;
  readonly storage: StorageHealth;
  readonly #log: Logger;
  /** One for each path, so that a reload cannot reorder two writes. */
  readonly #files = new Map<string, BackupFile>();

  constructor(path: string, log: Logger) {
    this.path = path;
    this.storage = new StorageHealth('data_dir', log);
    this.#log = log;
  }

  /** Throws `InputError` if the path is no folder. A disk that fails stops nothing. */
  async open(): Promise<void> {
    try {
      await mkdir(this.path, { recursive: true, mode: 0o700 }).catch(
        (error: unknown) => {
          if (getErrorCode(error) !== 'EEXIST') throw error;
        },
      );
      await access(`${this.path}/.`, constants.W_OK);
      this.storage.clear('the folder can be written to');
    } catch (error) {
      const message = `data_dir cannot be written to: ${getErrorMessage(error)}`;
      if (getErrorCode(error) === 'ENOTDIR') throw new InputError({ message });
      this.#log.error(message);
    }
  }

  file(folder: 'snapshots' | 'ledgers', name: string): BackupFile {
    const path = join(this.path, folder, name);
    const file = this.#files.get(path) ?? new BackupFile(path, this.storage);
    this.#files.set(path, file);
    return file;
  }

  async close(): Promise<void> {
    await Promise.all([...this.#files.values()].map((file) => file.close()));
  }
}
