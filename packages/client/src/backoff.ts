/** A failure that may come with the upstream's word on when to try again. */
export class RetryAfterError extends Error {
  override readonly name = 'RetryAfterError';
  readonly retryAfterMs: number;

  constructor(message: string, retryAfterMs = 0) {
    super(message);
    this.retryAfterMs = retryAfterMs;
  }
}

/** Spreads `delayMs` by a tenth either way, so that nodes drift apart. */
export function jitter(delayMs: number): number {
  return delayMs * (0.9 + Math.random() * 0.2);
}

/** The wait after `failures` failures in a row: it doubles, with wide jitter. */
export function backoffMs(
  failures: number,
  firstMs: number,
  maxMs: number,
): number {
  const delayMs = Math.min(maxMs, firstMs * 2 ** (failures - 1));
  return delayMs * (0.5 + Math.random() / 2);
}

// A mistaken header must not stop updates for good.
const maxRetryAfterMs = 3_600_000;

/** Reads `Retry-After`, which is seconds or a date, as milliseconds from now. */
export function parseRetryAfter(header: string | null | undefined): number {
  if (!header) return 0;
  const seconds = Number(header);
  const delayMs = Number.isNaN(seconds)
    ? Date.parse(header) - Date.now()
    : seconds * 1000;
  return delayMs > 0 ? Math.min(delayMs, maxRetryAfterMs) : 0;
}
