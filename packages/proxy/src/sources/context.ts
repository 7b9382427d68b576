import type { Logger } from 'pino';
import type { DocumentLimits } from '../documents/syntax.ts';
import type { Outbound } from '../outbound/outbound.ts';

/** What every source is given besides its own options. */
export interface SourceContext {
  readonly limits: DocumentLimits;
  readonly outbound: Outbound;
  readonly log: Logger;
}
