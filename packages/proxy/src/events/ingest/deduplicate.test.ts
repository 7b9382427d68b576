import { describe, expect, it } from 'vitest';
import { DedupeWindow } from '../spool/dedupe-window.ts';
import { deduplicate } from './deduplicate.ts';

const evaluation = (userKey: string) => ({
  key: 'k',
  variation: 'on',
  creationDate: 1,
  userKey,
});

function collector(window = 1000) {
  const dedupe = new DedupeWindow(window);
  const take = (events, sender = '', environment = 'production') =>
    deduplicate(
      events,
      { environment, sender, body: Buffer.from(JSON.stringify(events)) },
      dedupe,
    );
  /** Each letter is an evaluation by that user, with no id. */
  const send = (users: string, ...origin: string[]) =>
    take([...users].map(evaluation), ...origin)
      .fresh.map(({ userKey }) => userKey)
      .join('');
  return { dedupe, take, send };
}

const withIds = (from: number, to: number) =>
  Array.from({ length: to - from }, (_, index) => ({
    key: 'k',
    id: `run-${from + index}`,
  }));

describe('events with ids', () => {
  it('are all told apart, and the latest window of them is always known', () => {
    const { take } = collector(50_000);
    for (let from = 0; from < 300_000; from += 30_000) {
      expect(take(withIds(from, from + 30_000)).fresh).toHaveLength(30_000);
    }
    expect(take(withIds(250_000, 300_000)).fresh).toHaveLength(0);
    expect(take(withIds(0, 10)).fresh).toHaveLength(10);
  });

  it('are new again once their batch is forgotten, unlike their neighbours', () => {
    const { dedupe, take } = collector(2048);
    const { keys } = take(withIds(0, 1000));
    take(withIds(1000, 2000));
    dedupe.forget(keys);
    expect(take(withIds(0, 2000)).fresh).toEqual(withIds(0, 1000));
  });
});

describe('events without ids', () => {
  it('are a retry when the same body comes again', () => {
    const { send } = collector();
    expect([send('aab'), send('aab')]).toEqual(['aab', '']);
  });

  it('are all kept when an earlier batch comes again among newer events', () => {
    const { send } = collector();
    const batches = ['ab', 'cab', 'abc'];
    expect(batches.map((users) => send(users))).toEqual(batches);
  });

  it('are no retry in another environment', () => {
    const { send } = collector();
    expect([send('a'), send('a', '', 'staging')]).toEqual(['a', 'a']);
  });

  it('are judged apart from the events with ids beside them', () => {
    const { take } = collector();
    const [named] = withIds(0, 1);
    take([named]);
    expect(take([named, evaluation('a')]).fresh).toEqual([evaluation('a')]);
    expect(take([named, evaluation('a')]).fresh).toEqual([]);
  });

  it('are no retry when only a part recurs, or another sender has the same', () => {
    const { send } = collector();
    expect([send('abc'), send('ab'), send('c'), send('abc', 'other')]).toEqual([
      'abc',
      'ab',
      'c',
      'abc',
    ]);
  });

  it('are no retry when their details or times differ, or they have no time', () => {
    const { take } = collector();
    const purchase = (value: number) => ({
      kind: 'tracking',
      key: 'k',
      creationDate: 1,
      trackingEventDetails: { value },
    });
    const events = [
      purchase(1),
      purchase(2),
      evaluation('a'),
      { ...evaluation('a'), creationDate: 2 },
      { key: 'k' },
      { key: 'k' },
      { key: 'k', creationDate: 0 },
      { key: 'k', creationDate: 0 },
      purchase(1),
    ];
    expect(events.map((event) => take([event]).fresh.length)).toEqual([
      1, 1, 1, 1, 1, 1, 1, 1, 0,
    ]);
  });
});

it('makes the keys that version 1 of the spool holds', () => {
  const { take } = collector();
  expect([...take([{ key: 'k', id: 'a1' }]).keys]).toEqual([
    1161145892, 260620545,
  ]);
});
