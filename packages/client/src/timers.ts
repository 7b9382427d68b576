const maxTimeoutMs = 2 ** 31 - 1;

/**
 * Like `setTimeout`, which fires at once if the delay is over 24 days. Returns
 * a function that cancels it.
 */
export function setLongTimeout(
  callback: () => void,
  delayMs: number,
): () => void {
  let timer: ReturnType<typeof setTimeout>;
  const wait = (leftMs: number): void => {
    timer =
      leftMs > maxTimeoutMs
        ? setTimeout(wait, maxTimeoutMs, leftMs - maxTimeoutMs)
        : setTimeout(callback, Math.max(0, leftMs));
  };
  wait(delayMs);
  return () => {
    clearTimeout(timer);
  };
}

/** Resolves after `delayMs`, or as soon as `signal` aborts. */
export function sleep(delayMs: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const finish = (): void => {
      cancel();
      signal.removeEventListener('abort', finish);
      resolve();
    };
    const cancel = setLongTimeout(finish, delayMs);
    signal.addEventListener('abort', finish);
    if (signal.aborted) finish();
  });
}
