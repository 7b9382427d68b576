import { setImmediate as yieldToEvents } from 'node:timers/promises';
import {
  DocumentError,
  type FlagSet,
  type Problem as DocumentProblem,
} from '@flagrelay/core';
import { fingerprint } from '../digest.ts';
import { compileDocumentInSlices } from '../documents/compile.ts';
import { checkHeapUsage } from '../documents/heap-limit.ts';
import { identify, identifyOldConfigCat } from '../documents/identify.ts';
import {
  compareLocations,
  InputError,
  type Problem,
} from '../documents/input-error.ts';
import { refuseBlank } from '../documents/interpret/blank.ts';
import { lint } from '../documents/lint/lint.ts';
import { fillBareFlags } from '../documents/no-flags.ts';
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
  given: Parsed,
  header: Partial<Omit<Snapshot, 'text'>> = {},
  { previous, signal }: CompileContext = {},
): Promise<CompiledSnapshot> {
  const pause = async (): Promise<void> => {
    await yieldToEvents();
    signal?.throwIfAborted();
  };
  // Parsing has just held up requests, so they go first.
  await pause();
  const hadFlags = (previous?.keys.length ?? 0) > 0;
  const parsed = fillBareFlags(given, header.format, hadFlags);
  const outdated = identifyOldConfigCat(parsed.value);
  if (outdated)
    throw new InputError({ ...parsed.locator()([]), message: outdated });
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
    const known = identify(parsed.value, header.format);
    throw new InputError({
      ...parsed.locator()(known ? [] : error.path),
      message: known ?? error.message,
    });
  }
  if (previous) {
    refuseBlank(parsed, previous, flags);
    // The flag set keeps the answer, which notifiers and streams ask for at once.
    await flags.changedSinceInSlices(previous, pause);
  }
  const snapshot = {
    ...header,
    format: flags.format,
    text,
    etag: header.etag ?? `"${fingerprint(text)}"`,
    fetchedAt: header.fetchedAt ?? Date.now(),
  };
  const found = [...flags.problems, ...(await lint(parsed, flags, pause))];
  const problems = [
    ...(parsed.warnings ?? []),
    ...locateProblems(found, parsed),
  ];
  return { snapshot, flags, problems: problems.sort(compareLocations) };
}

function locateProblems(
  problems: readonly DocumentProblem[],
  parsed: Parsed,
): Problem[] {
  if (problems.length === 0) return [];
  const locate = parsed.locator();
  return problems.map(({ path, inKey, message, severity, flag }) => ({
    ...locate(path, inKey),
    severity,
    message,
    path,
    flag,
  }));
}
