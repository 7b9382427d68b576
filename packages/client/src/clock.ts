import { setLongTimeout } from './timers.ts';

const minDelayMs = 250;
const maxDelayMs = 10_000;

/**
 * Calls `onTick` whenever time alone may have changed a result, and returns a
 * function that stops it. A ramp changes results all the time, so ticks that
 * follow each other closely are spaced ever wider, up to ten seconds.
 */
export function followClock(
  flags: { nextChangeAt(now: number): number | undefined },
  onTick: () => void,
): () => void {
  let cancel: (() => void) | undefined;
  let gapMs = 0;

  const waitFrom = (now: number): void => {
    const next = flags.nextChangeAt(now);
    if (next === undefined) return;
    const dueAt = Math.max(next, now + gapMs);
    gapMs =
      next - now < maxDelayMs
        ? Math.min(maxDelayMs, Math.max(minDelayMs, gapMs * 2))
        : 0;
    waitUntil(dueAt);
  };

  // Timers and the wall clock drift apart, so look at the clock now and then.
  const waitUntil = (dueAt: number): void => {
    cancel = setLongTimeout(
      () => {
        const now = Date.now();
        if (now < dueAt) {
          waitUntil(dueAt);
        } else {
          waitFrom(now);
          onTick();
        }
      },
      Math.min(maxDelayMs, dueAt - Date.now()),
    );
  };

  waitFrom(Date.now());
  return () => cancel?.();
}
