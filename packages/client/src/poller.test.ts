import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { RetryAfterError } from './backoff.ts';
import { Poller } from './poller.ts';

beforeEach(() => {
  vi.useFakeTimers();
  // Leaves an interval as it is, and a backoff at three quarters.
  vi.spyOn(Math, 'random').mockReturnValue(0.5);
});

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

const pass = (ms) => vi.advanceTimersByTimeAsync(ms);

/** Polls take 100 ms each, and fail with `failures` in turn. */
function start(options = {}, failures = []) {
  const polls = [];
  const stop = new AbortController();
  const startedAt = performance.now();
  const poller = new Poller({
    async poll(trigger) {
      const failure = failures[polls.length];
      // Rounding hides the millisecond that a timer of no delay takes.
      const at = Math.round((performance.now() - startedAt) / 10) * 10;
      polls.push(`${trigger} ${at}`);
      await new Promise((resolve) => setTimeout(resolve, 100));
      if (failure) throw failure;
    },
    intervalMs: 10_000,
    maxBackoffMs: 4000,
    signal: stop.signal,
    ...options,
  });
  return { poller, polls, stop };
}

const intervals = (...times) => times.map((at) => `interval ${at}`);
const down = new Error('down');

describe('a poller', () => {
  it('polls at once, then an interval after each poll ends', async () => {
    const { polls } = start();
    await pass(25_000);
    expect(polls).toEqual(intervals(0, 10_100, 20_200));
  });

  it('backs off up to its limit, and starts afresh after a success', async () => {
    const { polls } = start({}, [down, down, down, down, undefined, down]);
    await pass(20_000);
    expect(polls).toEqual(intervals(0, 850, 2450, 5550, 8650, 18_750, 19_600));
  });

  it('without an interval still retries, then waits to be asked', async () => {
    const { poller, polls } = start({ intervalMs: Infinity }, [down]);
    await pass(5000);
    expect(vi.getTimerCount()).toBe(0);
    poller.wake();
    await pass(5000);
    expect(polls).toEqual([...intervals(0, 850), 'wake 5000']);
  });

  it('answers the requests made during a poll with one more poll', async () => {
    const { poller, polls } = start({}, [undefined, down]);
    await pass(50);
    poller.wake();
    const answers = Promise.all([poller.refresh(), poller.refresh()]);
    poller.wake();
    await pass(500);
    expect(polls).toEqual(['interval 0', 'refresh 100']);
    expect(await answers).toEqual([false, false]);
  });

  it('spaces requested polls, and misses no last request', async () => {
    const { poller, polls } = start({ spacingMs: 1000 });
    for (let count = 0; count < 7; count++) {
      await pass(200);
      poller.wake();
    }
    await pass(5000);
    expect(polls).toEqual(['interval 0', 'wake 200', 'wake 1200', 'wake 2200']);
  });

  it('is woken out of a backoff', async () => {
    const { poller, polls } = start({}, [down]);
    await pass(200);
    poller.wake();
    await pass(1000);
    expect(polls).toEqual(['interval 0', 'wake 200']);
  });

  it.each([
    ['nothing', () => undefined, 'interval 30100'],
    ['a wake', (poller) => poller.wake(), 'wake 30100'],
    ['a refresh', (poller) => poller.refresh(), 'refresh 200'],
  ])(
    'told to retry later, follows %s with the right poll',
    async (_, ask, next) => {
      const { poller, polls } = start({}, [
        new RetryAfterError('busy', 30_000),
      ]);
      await pass(200);
      void ask(poller);
      await pass(31_000);
      expect(polls[1]).toBe(next);
    },
  );

  it.each([
    ['during the poll that is refused', 50],
    ['during the wait', 200],
  ])(
    'with defersRefresh, declines a refresh %s, and polls after the wait',
    async (_, ms) => {
      const { poller, polls } = start({ defersRefresh: true }, [
        new RetryAfterError('busy', 30_000),
      ]);
      await pass(ms);
      const answered = vi.fn();
      void poller.refresh().then(answered);
      await pass(100);
      expect(answered).toHaveBeenCalledWith(false);
      await pass(31_000);
      expect(polls).toEqual(['interval 0', 'wake 30100']);
    },
  );

  it('forgets a Retry-After once a refresh succeeds', async () => {
    const { poller, polls } = start({}, [new RetryAfterError('busy', 30_000)]);
    await pass(200);
    const answer = poller.refresh();
    await pass(11_000);
    expect(await answer).toBe(true);
    expect(polls).toEqual(['interval 0', 'refresh 200', 'interval 10300']);
  });

  it.each([
    ['during a poll', 50],
    ['between polls', 500],
  ])('stopped %s, refuses refreshes and leaves no timer', async (_, ms) => {
    const { poller, polls, stop } = start();
    await pass(ms);
    const waiting = poller.refresh();
    stop.abort();
    poller.wake();
    expect(await Promise.all([waiting, poller.refresh()])).toEqual([
      false,
      false,
    ]);
    await pass(100);
    expect(vi.getTimerCount()).toBe(0);
    expect(polls).toEqual(['interval 0']);
  });

  it('never polls if it was stopped from the start', async () => {
    const { polls } = start({ signal: AbortSignal.abort() });
    await pass(20_000);
    expect(polls).toEqual([]);
  });
});
