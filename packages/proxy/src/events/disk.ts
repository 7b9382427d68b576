// File operations that must hold through a crash or a full disk.
import {
  mkdir,
  open,
  readFile,
  rename,
  stat,
  type FileHandle,
} from 'node:fs/promises';
import { dirname } from 'node:path';
import { getErrorCode } from '../errors.ts';

export function isDiskFull(error: unknown): boolean {
  return ['ENOSPC', 'EDQUOT'].includes(getErrorCode(error) ?? '');
}

/** Whether the disk is full, read-only or failing, which may pass. */
export function isDiskFault(error: unknown): boolean {
  const codes = ['EROFS', 'EACCES', 'EPERM', 'EIO'];
  return isDiskFull(error) || codes.includes(getErrorCode(error) ?? '');
}

/** As a recursive `mkdir`, which reports a full or read-only disk as ENOENT. */
export async function createFolder(path: string, mode?: number): Promise<void> {
  const create = (): Promise<void> =>
    mkdir(path, mode).catch((error: unknown) => {
      if (getErrorCode(error) !== 'EEXIST') throw error;
    });
  try {
    await create();
  } catch (error) {
    if (getErrorCode(error) !== 'ENOENT' || dirname(path) === path) throw error;
    await createFolder(dirname(path), mode);
    await create();
  }
}

/** Creates or empties a file, and makes its name outlast a power cut. */
export async function createFile(
  path: string,
  mode: number,
): Promise<FileHandle> {
  const file = await open(path, 'w', mode);
  // Windows and some network file systems cannot sync a folder.
  await withFile(dirname(path), 'r', (folder) => folder.sync()).catch(
    () => undefined,
  );
  return file;
}

/** Waits for the disk, and gives the size. On failure, leaves none of it. */
export async function writeWhole(
  file: FileHandle,
  fragments: readonly Buffer[],
  offset: number,
): Promise<number> {
  const size = fragments.reduce((sum, { length }) => sum + length, 0);
  try {
    const { bytesWritten } = await file.writev(fragments, offset);
    if (bytesWritten < size) {
      // A short write hides its cause, which the next write reports.
      await file.write(Buffer.alloc(1), 0, 1, offset + bytesWritten);
      throw new Error('the disk took only a part of a write');
    }
    await file.datasync();
    return size;
  } catch (error) {
    await file.truncate(offset).catch(() => undefined);
    throw error;
  }
}

/** Readers see the old content or the new, never a mixture. */
export async function replaceFile(path: string, text: string): Promise<void> {
  const draft = `${path}.new`;
  await withFile(draft, 'w', (file) =>
    writeWhole(file, [Buffer.from(text)], 0),
  );
  await rename(draft, path);
}

/** Fills `buffer` from `offset` on, and gives as much of it as the file had. */
export function readInto(
  buffer: Buffer,
  path: string,
  offset: number,
): Promise<Buffer> {
  return withFile(path, 'r', async (file) => {
    const { bytesRead } = await file.read(buffer, 0, buffer.length, offset);
    return buffer.subarray(0, bytesRead);
  }).catch(emptyIfMissing);
}

/** A file that does not exist reads as empty. */
export function readIfExists(path: string): Promise<Buffer> {
  return readFile(path).catch(emptyIfMissing);
}

/** The size of a file, or `undefined` if it was moved or deleted. */
export async function findSize(path: string): Promise<number | undefined> {
  try {
    return (await stat(path)).size;
  } catch (error) {
    if (getErrorCode(error) !== 'ENOENT') throw error;
    return undefined;
  }
}

export async function withFile<Value>(
  path: string,
  flags: string,
  use: (file: FileHandle) => Promise<Value>,
): Promise<Value> {
  const file = await open(path, flags, 0o600);
  try {
    return await use(file);
  } finally {
    await file.close();
  }
}

function emptyIfMissing(error: unknown): Buffer {
  if (getErrorCode(error) !== 'ENOENT') throw error;
  return Buffer.alloc(0);
}
