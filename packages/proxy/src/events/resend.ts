// Sends set-aside events again, while a relay may be adding to them. A file is
// first renamed, which makes the relay start another. It is deleted or shortened
// only after the receiver has its events, so a crash can only repeat some.
import type { Stats } from 'node:fs';
import { readdir, readFile, rename, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { writeAtomically } from '../atomic-write.ts';
import { getErrorCode } from '../errors.ts';
import { retry } from '../retry.ts';
import { deadLetterFolder } from './dead-letters.ts';
import { deliver } from './deliver.ts';
import { PermanentExportError, type Exporter } from './exporters/exporter.ts';
import { Batch } from './lines.ts';

export interface DeadLetterFile {
  readonly path: string;
  /** Tells which exporter refused its events; see `buildWriterId`. */
  readonly writer: string;
}

/** What became of events so far. It is kept up to date, in case of a failure. */
export interface ResendTally {
  sent: number;
  refused: number;
  /** Lines that are not JSON. */
  unreadable: number;
  /** Why the receiver last refused. */
  cause?: string;
}

const fileName = /^[\w-]+-\d{8}T\d{9}Z-(\w+)(?:\.resending)?\.jsonl$/;
const maxAttempts = 3;

/** Each exporter's oldest first. */
export async function listDeadLetters(
  spoolFolder: string,
): Promise<DeadLetterFile[]> {
  const folder = join(spoolFolder, deadLetterFolder);
  const names = await readdir(folder).catch((error: unknown) => {
    if (getErrorCode(error) !== 'ENOENT') throw error;
    return [];
  });
  return names.sort().flatMap((name) => {
    const writer = fileName.exec(name)?.[1];
    return writer === undefined ? [] : [{ path: join(folder, name), writer }];
  });
}

/** Leaves in the file what the receiver does not take. Throws if the receiver fails. */
export async function resendFile(
  original: string,
  exporter: Exporter,
  batchSize: number,
  tally: ResendTally,
): Promise<void> {
  const path = original.replace(/(\.resending)?\.jsonl$/, '.resending.jsonl');
  let like: Stats;
  let lines: string[];
  try {
    await rename(original, path);
    like = await stat(path);
    lines = (await readFile(path, 'utf8'))
      .split('\n')
      .filter((it) => it.trim());
  } catch (error) {
    // The relay deleted it and counted its events, or another command sent them.
    if (getErrorCode(error) === 'ENOENT') return;
    throw error;
  }

  const events: string[] = [];
  const kept: string[] = [];
  for (const line of lines) (isJson(line) ? events : kept).push(line);
  tally.unreadable += kept.length;
  let done = 0;
  const { signal } = new AbortController();
  const send = async (batch: Batch): Promise<void> => {
    await retry(() => exporter.send(batch, signal), {
      firstDelayMs: 250,
      maxDelayMs: 1000,
      signal,
      onFailure: (error, failures) =>
        !(error instanceof PermanentExportError) && failures < maxAttempts,
    });
    done += batch.count;
    tally.sent += batch.count;
  };
  const onRefused = (batch: Batch, cause: string): void => {
    kept.push(...batch.toTexts());
    done += batch.count;
    tally.refused += batch.count;
    tally.cause = cause;
  };
  try {
    while (done < events.length) {
      const batch = Batch.fromTexts(events.slice(done, done + batchSize));
      await deliver(batch, { send, onRefused, maxHalvings: Infinity });
    }
  } finally {
    const rest = [...kept, ...events.slice(done)];
    if (rest.length === 0) await rm(path, { force: true });
    else if (rest.length < lines.length) {
      await writeAtomically(path, `${rest.join('\n')}\n`, { like });
    }
  }
}

function isJson(line: string): boolean {
  try {
    JSON.parse(line);
    return true;
  } catch {
    return false;
  }
}
