import { isDeepStrictEqual } from 'node:util';
import {
  formatNames,
  type Context,
  type FlagSet,
  type FormatName,
} from '@flagrelay/core';
import { z } from 'zod';
import type { Problem } from '../documents/input-error.ts';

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

/** A snapshot that compiled. No other kind is served, cached or saved. */
export interface CompiledSnapshot {
  readonly snapshot: Snapshot;
  readonly flags: FlagSet;
  /** The flag set's problems and the relay's own warnings, placed in their files. */
  readonly problems: readonly Problem[];
}

/** How a snapshot is stored. */
export interface SnapshotEncoding {
  encode(snapshot: Snapshot): string;
  /** Throws if the text is not in this encoding. */
  decode(stored: string): Snapshot;
}

// An ETag goes out in headers, and a time must fit in a date.
const etag = z.string().regex(/^[\t\x20-\x7e\x80-\xff]*$/);
const fetchedAt = z.int().min(0).max(8e15);

/** Checks all that is stored of a snapshot but its text. */
export const headerSchema = z.object({
  format: z.enum(formatNames),
  etag,
  fetchedAt,
  defaultContext: z.record(z.string(), z.unknown()).optional(),
  credential: z.string().optional(),
  pollIntervalMs: z.number().positive().optional(),
});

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
