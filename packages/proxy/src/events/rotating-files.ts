import { readdir, rm, truncate, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { getErrorCode } from '../errors.ts';
import {
  createFile,
  createFolder,
  findSize,
  readInto,
  writeWhole,
} from './disk.ts';
import type { Exporter } from './exporters/exporter.ts';
import { lineFeed, type Batch } from './lines.ts';

export interface FileSettings {
  readonly folder: string;
  /** Starts each file's name. */
  readonly prefix: string;
  /** Ends it, so that several relays can write to one folder. */
  readonly writer: string;
  readonly rotateBytes: number;
  readonly rotateMs: number;
  readonly maxFiles: number | undefined;
  /** Deletes a file that is beyond `maxFiles`, and accounts for it. */
  readonly remove: (path: string) => Promise<void>;
}

interface Current {
  readonly path: string;
  readonly file: FileHandle;
  readonly openedAt: number;
  size: number;
}

/** Writes JSON Lines files, named `<prefix>-<time>-<writer>.jsonl`. */
export class RotatingFiles implements Exporter {
  readonly #settings: FileSettings;
  #current: Current | undefined;
  #lastOpenedAt = 0;

  constructor(settings: FileSettings) {
    this.#settings = settings;
  }

  async send(batch: Batch): Promise<void> {
    try {
      if (this.#current && (await this.#isFinished(this.#current))) {
        await this.close();
      }
      if (!(await this.#write(batch)) && !(await this.#write(batch))) {
        throw new Error('its files are removed while they are written');
      }
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  async close(): Promise<void> {
    const current = this.#current;
    this.#current = undefined;
    await current?.file.close().catch(() => undefined);
  }

  /**
   * Returns whether the file was still in place afterwards. If it was not,
   * whoever took it may have read it before this write.
   */
  async #write(batch: Batch): Promise<boolean> {
    const current = (this.#current ??= await this.#open());
    const { file, path, size } = current;
    current.size += await writeWhole(file, [batch.toJsonLines()], size);
    if ((await findSize(path)) !== undefined) return true;
    await this.close();
    return false;
  }

  async #isFinished({ path, openedAt, size }: Current): Promise<boolean> {
    const { rotateBytes, rotateMs } = this.#settings;
    if (size >= rotateBytes || Date.now() - openedAt >= rotateMs) return true;
    // Whatever collects the files may have moved, deleted or emptied this one.
    return (await findSize(path)) !== size;
  }

  async #open(): Promise<Current> {
    const {
      folder,
      prefix,
      writer,
      remove,
      maxFiles = Infinity,
    } = this.#settings;
    await createFolder(folder);
    const names = (await readdir(folder))
      .filter(
        (name) => /^(.*)-\d{8}T\d{9}Z-\w+\.jsonl$/.exec(name)?.[1] === prefix,
      )
      .sort();
    const own = names.findLast((name) => name.endsWith(`-${writer}.jsonl`));
    if (own !== undefined && !(await repairTail(join(folder, own)))) {
      names.splice(names.indexOf(own), 1);
    }
    for (const name of names.slice(
      0,
      Math.max(0, names.length + 1 - maxFiles),
    )) {
      await remove(join(folder, name)).catch((error: unknown) => {
        if (getErrorCode(error) !== 'ENOENT') throw error;
      });
    }

    const openedAt = Math.max(Date.now(), this.#lastOpenedAt + 1);
    this.#lastOpenedAt = openedAt;
    const time = new Date(openedAt).toISOString().replace(/[-:.]/g, '');
    const path = join(folder, `${prefix}-${time}-${writer}.jsonl`);
    return { path, file: await createFile(path, 0o666), openedAt, size: 0 };
  }
}

/**
 * Cuts off a line that a crash left unfinished; its event is written again.
 * Deletes a file that has no whole line, and returns whether it is still there.
 */
async function repairTail(path: string): Promise<boolean> {
  const size = (await findSize(path)) ?? 0;
  const step = 64 * 1024;
  for (let end = size; end > 0; end -= step) {
    const start = Math.max(0, end - step);
    const cut =
      (await readInto(Buffer.alloc(end - start), path, start)).lastIndexOf(
        lineFeed,
      ) + 1;
    if (cut === 0) continue;
    if (start + cut < size) await truncate(path, start + cut);
    return true;
  }
  await rm(path, { force: true });
  return false;
}
