import { getEventListeners } from 'node:events';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { setLongTimeout, sleep } from './timers.ts';

const dayMs = 86_400_000;

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

describe('setLongTimeout', () => {
  it.each([1000, 2 ** 31 - 1, 2 ** 31, 90 * dayMs])(
    'fires once, after %d ms',
    (delayMs) => {
      const callback = vi.fn();
      setLongTimeout(callback, delayMs);
      vi.advanceTimersByTime(delayMs - 1);
      expect(callback).not.toHaveBeenCalled();
      vi.advanceTimersByTime(1);
      expect(callback).toHaveBeenCalledOnce();
      expect(vi.getTimerCount()).toBe(0);
    },
  );

  it('can be cancelled at any point of a long wait', () => {
    const cancel = setLongTimeout(vi.fn(), 90 * dayMs);
    vi.advanceTimersByTime(60 * dayMs);
    expect(vi.getTimerCount()).toBe(1);
    cancel();
    expect(vi.getTimerCount()).toBe(0);
  });
});

describe('sleep', () => {
  it('waits its time, and leaves no listener on the signal', async () => {
    const { signal } = new AbortController();
    const woke = vi.fn();
    void sleep(1000, signal).then(woke);
    await vi.advanceTimersByTimeAsync(999);
    expect(woke).not.toHaveBeenCalled();
    await vi.advanceTimersByTimeAsync(1);
    expect(woke).toHaveBeenCalled();
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });

  it('ends with no timer left when the signal aborts, or already has', async () => {
    const stop = new AbortController();
    const sleeping = sleep(1000, stop.signal);
    stop.abort();
    await Promise.all([sleeping, sleep(1000, stop.signal)]);
    expect(vi.getTimerCount()).toBe(0);
  });
});
