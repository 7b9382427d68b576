import { backoffMs, RetryAfterError, sleep } from '@flagrelay/client';

export interface RetryPolicy {
  readonly firstDelayMs: number;
  readonly maxDelayMs: number;
  /** Ends the wait. The first attempt that starts after it aborts is the last. */
  readonly signal: AbortSignal;
  /** Is told of each failure, and returns whether it is worth another attempt. */
  readonly onFailure: (error: unknown, failures: number) => boolean;
}

/** Retries with exponential backoff, and no sooner than `Retry-After` asks. */
export async function retry<Value>(
  attempt: () => Promise<Value>,
  { firstDelayMs, maxDelayMs, signal, onFailure }: RetryPolicy,
): Promise<Value> {
  for (let failures = 1; ; failures++) {
    const isLast = signal.aborted;
    try {
      return await attempt();
    } catch (error) {
      if (!onFailure(error, failures) || isLast) throw error;
      const askedMs = error instanceof RetryAfterError ? error.retryAfterMs : 0;
      const delayMs = backoffMs(failures, firstDelayMs, maxDelayMs);
      await sleep(Math.max(askedMs, delayMs), signal);
    }
  }
}
