import type { Logger } from 'pino';
import type { ParseCache } from '../documents/parse-cache.ts';
import type { Limits } from '../options/limits.ts';
import type { Outbound } from '../outbound/outbound.ts';

/** What every source is given besides its own options. */
export interface SourceContext {
  readonly limits: Limits;
  readonly outbound: Outbound;
  /** `http_proxy.url`, for sources that do not go through `outbound`. */
  readonly proxyUrl?: string | undefined;
  /** Shared with the management API, which edits flag files. */
  readonly parseCache?: ParseCache;
  readonly log: Logger;
}
