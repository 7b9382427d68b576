import { setImmediate as yieldToEvents } from 'node:timers/promises';
import { DocumentError, type FlagSet } from '@flagrelay/core';
import { fingerprint } from '../digest.ts';
import { compileDocumentInSlices } from '../documents/compile.ts';
import { checkHeapUsage } from '../documents/heap-limit.ts';
import {
  compareLocations,
  InputError,
  type Problem,
} from '../documents/input-error.ts';
import type { Parsed } from '../documents/parse.ts';
import type { CompiledSnapshot, Snapshot } from '../environments/snapshot.ts';

export interface CompileContext {
  /** The flags that the result is likely to replace. */
  readonly previous?: FlagSet | undefined;
  readonly signal?: AbortSignal | undefined;
}

/**
 * Compiles a parsed document, and lets requests run between its flags. Throws
 * `InputError` if it is no flag document, or would not fit in memory.
 */
export async function compileSnapshot(
  parsed: Parsed,
  header: Partial<Omit<Snapshot, 'text'>> = {},
  { previous, signal }: CompileContext = {},
): Promise<CompiledSnapshot> {
  const pause = async (): Promise<void> => {
    await yieldToEvents();
    signal?.throwIfAborted();
  };
  // Parsing has just held up requests, so they go first.
  await pause();
  const text = parsed.json ?? JSON.stringify(parsed.value);
  let flags: FlagSet;
  try {
    const { format } = header;
    flags = await compileDocumentInSlices(
      parsed.value,
      { format, text },
      async () => {
        await pause();
        checkHeapUsage();
      },
    );
  } catch (error) {
    if (!(error instanceof DocumentError)) throw error;
    const { path, message } = error;
    throw new InputError({ ...parsed.locator()(path), message });
  }
  // The flag set keeps the answer, which notifiers and streams ask for at once.
  if (previous) await flags.changedSinceInSlices(previous, pause);
  const snapshot = {
    ...header,
    format: flags.format,
    text,
    etag: header.etag ?? `"${fingerprint(text)}"`,
    fetchedAt: header.fetchedAt ?? Date.now(),
  };
  return { snapshot, flags, problems: locateProblems(flags, parsed) };
}

function locateProblems({ problems }: FlagSet, parsed: Parsed): Problem[] {
  if (problems.length === 0) return [];
  const locate = parsed.locator();
  return problems
    .map(({ path, inKey, message, severity }) => ({
      ...locate(path, inKey),
      severity,
      message,
    }))
    .sort(compareLocations);
}
