// File operations that must hold through a crash or a full disk.
import { open, readFile, rename, type FileHandle } from 'node:fs/promises';
import { dirname } from 'node:path';
import { codeOf } from '../errors.ts';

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
  pieces: readonly Buffer[],
  offset: number,
): Promise<number> {
  const size = pieces.reduce((sum, { length }) => sum + length, 0);
  try {
    const { bytesWritten } = await file.writev(pieces, offset);
    if (bytesWritten < size) throw new Error('the disk is full');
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
  if (codeOf(error) !== 'ENOENT') throw error;
  return Buffer.alloc(0);
}
