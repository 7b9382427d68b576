import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { Activity } from './activity.ts';

const on = { value: true, variant: 'on', reason: 'STATIC' };
const off = { value: false, variant: 'off', reason: 'STATIC' };
const endingIn = (...counts) => [
  ...Array(30 - counts.length).fill(0),
  ...counts,
];

let activity;
beforeEach(() => {
  vi.useFakeTimers();
  activity = new Activity();
});
afterEach(() => {
  activity.close();
  vi.useRealTimers();
});

it('adds single and bulk evaluations up, step by step', () => {
  const keys = ['a', 'b'];
  activity.countAll(keys, [on, off]);
  activity.count('a', on);
  vi.advanceTimersByTime(10_000);
  activity.countAll(keys, [off, off]);
  expect(activity.getCounts('a')).toEqual({
    on: endingIn(2, 0),
    off: endingIn(1),
  });
  expect(activity.getCounts('b')).toEqual({ off: endingIn(1, 1) });
});

it('forgets a count after five minutes, and then counts anew', () => {
  const keys = ['a'];
  activity.countAll(keys, [on]);
  vi.advanceTimersByTime(290_000);
  expect(activity.getCounts('a').on).toEqual([1, ...Array(29).fill(0)]);
  vi.advanceTimersByTime(10_000);
  expect(activity.getCounts('a')).toEqual({});
  activity.countAll(keys, [on]);
  expect(activity.getCounts('a')).toEqual({ on: endingIn(1) });
});

it('names a result by its error or value if it has no variant', () => {
  activity.count('a', { errorCode: 'GENERAL' });
  activity.count('a', { errorCode: 'FLAG_NOT_FOUND' });
  for (const value of [undefined, 1, {}]) activity.count('a', { value });
  expect(Object.keys(activity.getCounts('a')).sort()).toEqual([
    '1',
    'GENERAL',
    "caller's default",
    'object',
  ]);
});
