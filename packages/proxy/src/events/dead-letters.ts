// Events that a receiver refused wait in the spool's folder `set-aside`, until
// `flagrelay resend` sends them again.
import { readFile, unlink } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { EventCounts } from './counts.ts';
import { lineFeed } from './lines.ts';
import { RotatingFiles } from './rotating-files.ts';

export const deadLetterFolder = 'set-aside';

const maxFiles = 16;

/** Keeps one exporter's latest refused events, and counts those that it deletes. */
export function openDeadLetters(
  spoolFolder: string,
  exporter: string,
  writer: string,
  counts: EventCounts,
): RotatingFiles {
  return new RotatingFiles({
    folder: join(spoolFolder, deadLetterFolder),
    prefix: exporter,
    writer,
    rotateBytes: 8 * 1024 * 1024,
    rotateMs: Infinity,
    maxFiles,
    async remove(path) {
      const count = countLines(await readFile(path));
      await unlink(path);
      const cause = `${deadLetterFolder} keeps ${maxFiles} files, so ${basename(path)} was deleted`;
      counts.drop('expired', count, cause, exporter);
    },
  });
}

function countLines(bytes: Buffer): number {
  let count = 0;
  for (let at = 0; (at = bytes.indexOf(lineFeed, at) + 1) > 0;) count++;
  return count;
}
