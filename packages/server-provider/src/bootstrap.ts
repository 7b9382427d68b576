import type { Outcome } from '@flagrelay/client';

/** Results for the web provider's `bootstrap` option. It is plain JSON. */
export interface Bootstrap {
  /** Whose results they are. No other part of the context is included. */
  readonly targetingKey?: string;
  /** The client-visible results, in OFREP's shape. */
  readonly flags: readonly { readonly key: string }[];
}

/** A result as a client key gets it: with no rule, and no quote from one. */
export function toBootstrapFlag(
  key: string,
  outcome: Outcome,
): Bootstrap['flags'][number] {
  const { value, reason, variant, metadata, errorCode, errorMessage } = outcome;
  const errorDetails = errorCode === 'PARSE_ERROR' ? undefined : errorMessage;
  const fields = errorCode
    ? { errorCode, errorDetails, metadata }
    : { value, reason, variant, metadata };
  // Frameworks that pass data to the page refuse `undefined`.
  const given = Object.entries(fields).filter(([, it]) => it !== undefined);
  return { key, ...Object.fromEntries(given) };
}
