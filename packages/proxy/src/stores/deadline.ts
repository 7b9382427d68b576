/**
 * Gives up on `work` after `timeoutMs`, and aborts its signal. The drivers' own
 * timeouts each cover a part of a call; this one covers the whole.
 */
export async function withDeadline<Value>(
  timeoutMs: number,
  work: (signal: AbortSignal) => Promise<Value>,
): Promise<Value> {
  const deadline = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  const expired = new Promise<never>((_, reject) => {
    timer = setTimeout(() => {
      reject(
        new Error(`no answer within ${timeoutMs / 1000} s (cache.timeout)`),
      );
      deadline.abort();
    }, timeoutMs);
  });
  try {
    return await Promise.race([work(deadline.signal), expired]);
  } finally {
    clearTimeout(timer);
  }
}
