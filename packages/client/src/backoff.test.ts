import { afterEach, expect, it, vi } from 'vitest';
import { backoffMs, jitter, parseRetryAfter } from './backoff.ts';

afterEach(() => {
  vi.restoreAllMocks();
  vi.useRealTimers();
});

/** The results for the lowest and the highest random number. */
const range = (delay) =>
  [0, 1].map((random) => {
    vi.spyOn(Math, 'random').mockReturnValue(random);
    return Math.round(delay());
  });

it('jitters by a tenth either way', () => {
  expect(range(() => jitter(1000))).toEqual([900, 1100]);
});

it.each([
  [1, 500, 1000],
  [2, 1000, 2000],
  [4, 4000, 8000],
  [5, 5000, 10_000],
  [5000, 5000, 10_000],
])('backs off after %d failures for %d to %d ms', (failures, least, most) => {
  expect(range(() => backoffMs(failures, 1000, 10_000))).toEqual([least, most]);
});

it.each([
  ['120', 120_000],
  ['Fri, 15 Jan 2027 09:00:30 GMT', 30_000],
  ['Fri, 15 Jan 2027 08:00:00 GMT', 0],
  ['86400', 3_600_000],
  ['-5', 0],
  ['soon', 0],
  ['', 0],
  [null, 0],
])('reads Retry-After: %s as %d ms', (header, delayMs) => {
  vi.setSystemTime('2027-01-15T09:00:00Z');
  expect(parseRetryAfter(header)).toBe(delayMs);
});
