import { formatNames, type Context, type FormatName } from '@flagrelay/core';
import type { Logger } from 'pino';
import { z } from 'zod';
import type { ParseCache } from '../documents/parse-cache.ts';
import type { Parsed } from '../documents/parse.ts';
import type { Snapshot, SnapshotEncoding } from '../environments/snapshot.ts';
import type { Limits } from '../options/limits.ts';
import type { Outbound } from '../outbound/outbound.ts';
import type { StoredFlags } from './store/stored-flags.ts';

/** A document as its source gives it: parsed, but not compiled. */
export interface SourceSnapshot {
  readonly parsed: Parsed;
  /** What the source calls this version. */
  readonly etag: string;
  /** Without it, the document's shape decides. */
  readonly format?: FormatName | undefined;
  readonly defaultContext?: Context | undefined;
  /** Called if the document does not compile. Returns the error to report. */
  readonly onCompileError?: (error: unknown) => unknown;
}

/** What a source can tell between polls. */
export interface SourceListener {
  /** Something may have changed, so a fetch is worth trying early. */
  readonly onChange: () => void;
  /**
   * Pushes a whole document, which saves the fetch. It must not be older than
   * one that the source has already given. If in doubt, call `onChange`.
   */
  readonly onSnapshot: (snapshot: SourceSnapshot) => void;
}

/** Produces an environment's snapshots. */
export interface Source {
  /** Resolves to `undefined` when nothing has changed since `current`. */
  fetch(
    current: Snapshot | undefined,
    signal: AbortSignal,
  ): Promise<SourceSnapshot | undefined>;
  /** Tells `listener` of changes, until `signal` aborts. */
  watch?(listener: SourceListener, signal: AbortSignal): void;
}

/** What every source is given besides its own options. */
export interface SourceContext {
  readonly limits: Limits;
  readonly outbound: Outbound;
  /** `http_proxy.url`, for sources that do not go through `outbound`. */
  readonly proxyUrl?: string | undefined;
  /** Shared with the management API, which edits flag files. */
  readonly parseCache?: ParseCache;
  /** The environment's flags in the shared cache. Throws if there is no cache. */
  readonly openStoredFlags: () => StoredFlags;
  readonly log: Logger;
}

/**
 * Where a source's flags are.
 * - `local`: on this machine. A fault there is a mistake in the set-up rather
 *   than an outage, so it stops the start.
 * - `remote`: on a server. Nodes share their fetches through the cache.
 * - `cache`: in the shared cache itself, so they are not cached again.
 */
export type SourceLocation = 'local' | 'remote' | 'cache';

/** All that the relay knows of one type of source. */
export interface SourceDescriptor<Schema extends z.ZodType> {
  readonly type: string;
  /** Has `type` and `format`. */
  readonly options: Schema;
  readonly location: SourceLocation;
  /**
   * The options that say where it points, without any credential. The cache key
   * is a hash of these in their order, so they must not change between releases.
   */
  identity(options: z.output<Schema>): Readonly<Record<string, string>>;
  /**
   * The secrets that it sends. Snapshots are marked with a hash of these, since
   * another credential may lead to other flags.
   */
  credential?(options: z.output<Schema>): readonly string[];
  /** The key that names the environment, and opens it, on this vendor's routes. */
  sdkKey?(options: z.output<Schema>): string | undefined;
  /** Replaces the relay's own entry with one that a vendor's SDKs also read. */
  readonly cacheEntry?: {
    key(options: z.output<Schema>): string;
    readonly encoding: SnapshotEncoding;
  };
  /** Does not wait for the upstream. */
  create(options: z.output<Schema>, context: SourceContext): Source;
}

/** The `format` option of a source that can hold any document. */
export const anyFormat = z
  .enum(formatNames)
  .optional()
  .describe("The document's format. Unset, its shape decides.");

/** A vendor's source has that vendor's format, and may say so. */
export function impliedFormat<Name extends FormatName>(
  name: Name,
): z.ZodOptional<z.ZodLiteral<Name>> {
  return z.literal(name).optional().describe('Implied.');
}
