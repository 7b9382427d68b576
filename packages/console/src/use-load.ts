import { useEffect, useState } from 'preact/hooks';

export interface Load<Value> {
  /** The latest value. It stays while a newer one loads, or fails to. */
  readonly loaded?: { readonly value: Value };
  readonly error?: Error;
  readonly reload: () => void;
}

export function asError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown));
}

/** Loads when `inputs` change, and then every `everyMs` while the tab is visible. */
export function useLoad<Value>(
  load: () => Promise<Value>,
  inputs: readonly unknown[],
  everyMs?: number,
): Load<Value> {
  const [state, setState] = useState<Omit<Load<Value>, 'reload'>>({});
  const [attempt, setAttempt] = useState(0);

  useEffect(() => {
    const outdated = new AbortController();
    let timer: number | undefined;
    const run = async (isWanted: boolean): Promise<void> => {
      const outcome = isWanted
        ? await load().then(
            (value) => ({ loaded: { value }, error: undefined }),
            (error: unknown) => ({ error: asError(error) }),
          )
        : undefined;
      if (outdated.signal.aborted) return;
      if (outcome) setState((before) => ({ ...before, ...outcome }));
      if (everyMs)
        timer = setTimeout(() => void run(!document.hidden), everyMs);
    };
    void run(true);
    return () => {
      outdated.abort();
      clearTimeout(timer);
    };
  }, [...inputs, attempt]);

  return {
    ...state,
    reload() {
      setAttempt((count) => count + 1);
    },
  };
}
