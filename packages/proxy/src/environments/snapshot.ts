import { isDeepStrictEqual } from 'node:util';
import {
  DocumentError,
  type Context,
  type FlagSet,
  type FormatName,
} from '@flagrelay/core';
import { fingerprint } from '../digest.ts';
import {
  compareLocations,
  InputError,
  type Problem,
} from '../documents/input-error.ts';
import type { Parsed } from '../documents/parse.ts';
import { compileDocument } from './compile-document.ts';

/** A document's text with its format, ETag and fetch time. */
export interface Snapshot {
  readonly format: FormatName;
  /** The document as JSON. A vendor's is unchanged. */
  readonly text: string;
  /** What its source calls this version; the source compares it. */
  readonly etag: string;
  /** When the source gave it, in milliseconds since 1970. */
  readonly fetchedAt: number;
  /** The default attributes of the relay that it came from. */
  readonly defaultContext?: Context;
  /** A fingerprint of the credential that fetched it, if it had one and that is known. */
  readonly credential?: string | undefined;
  /** With `credential`: how often the node that fetched it polls. */
  readonly pollIntervalMs?: number | undefined;
}

/** Where a node got a snapshot from. */
export type Origin = 'source' | 'cache' | 'disk';

/** A snapshot that compiled. No other kind leaves a source. */
export interface CompiledSnapshot {
  readonly snapshot: Snapshot;
  readonly flags: FlagSet;
  /** The flag set's problems, placed in their files. */
  readonly problems: readonly Problem[];
}

/**
 * Compiles a parsed document. Throws `InputError` if it is no flag document, or
 * would not fit in memory.
 */
export function compileSnapshot(
  parsed: Parsed,
  origin: Partial<Omit<Snapshot, 'text'>> = {},
): CompiledSnapshot {
  const text = parsed.json ?? JSON.stringify(parsed.value);
  let flags: FlagSet;
  try {
    flags = compileDocument(parsed.value, origin.format, text);
  } catch (error) {
    if (!(error instanceof DocumentError)) throw error;
    const { path, message } = error;
    throw new InputError({ ...parsed.locator()(path), message });
  }
  const locate = flags.problems.length > 0 ? parsed.locator() : undefined;
  return {
    snapshot: {
      ...origin,
      format: flags.format,
      text,
      etag: origin.etag ?? `"${fingerprint(text)}"`,
      fetchedAt: origin.fetchedAt ?? Date.now(),
    },
    flags,
    problems: flags.problems
      .map(({ path, inKey, message, severity }) => ({
        ...locate?.(path, inKey),
        severity,
        message,
      }))
      .sort(compareLocations),
  };
}

/** Whether two snapshots give the same results, whenever they were fetched. */
export function sameContent(left: Snapshot, right: Snapshot): boolean {
  return (
    left.text === right.text &&
    left.format === right.format &&
    isDeepStrictEqual(left.defaultContext, right.defaultContext)
  );
}

/** The same snapshot with another fetch time. */
export function withFetchTime(
  compiled: CompiledSnapshot,
  fetchedAt: number,
): CompiledSnapshot {
  return { ...compiled, snapshot: { ...compiled.snapshot, fetchedAt } };
}
