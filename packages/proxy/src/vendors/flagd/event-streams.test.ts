import { EventEmitter } from 'node:events';
import { expect, it, onTestFinished, vi } from 'vitest';
import { FlagdEventStreams } from './event-streams.ts';
import { encodeEvent } from './messages.ts';

it('sends keep_alive while the stream is open, and none to a reader that has stopped', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const write = vi.fn();
  const unsubscribe = new FlagdEventStreams(new EventEmitter()).open([], {
    write,
  });
  const sent = () => write.mock.calls.map(([message]) => message);
  const read = () => write.mock.lastCall[1]();

  read();
  vi.advanceTimersByTime(60_000);
  expect(sent()).toEqual([
    encodeEvent('provider_ready'),
    encodeEvent('keep_alive'),
  ]);
  read();
  unsubscribe();
  vi.advanceTimersByTime(60_000);
  expect(sent()).toHaveLength(2);
});
