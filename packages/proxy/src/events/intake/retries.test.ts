import { describe, expect, it } from 'vitest';
import { withoutRetries } from './retries.ts';
import { DedupeWindow } from '../spool/dedupe-window.ts';

const evaluation = (userKey: string) => ({
  key: 'k',
  variation: 'on',
  creationDate: 1,
  userKey,
});

function collector(window = 1000) {
  const dedupe = new DedupeWindow(window);
  const take = (events, sender = '') =>
    withoutRetries(
      events.map((event) => ({ event })),
      dedupe,
      'production',
      sender,
    );
  /** Each letter is an evaluation by that user, with no id. */
  const send = (users: string, sender = '') =>
    take([...users].map(evaluation), sender)
      .fresh.map(({ event }) => event.userKey)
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
    expect(take(withIds(0, 2000)).fresh.map(({ event }) => event)).toEqual(
      withIds(0, 1000),
    );
  });
});

describe('events without ids', () => {
  it.each([
    ['alone', ['aab', 'aab'], ['aab', '']],
    ['after newer ones, twice', ['ab', 'cab', 'dcab'], ['ab', 'c', 'd']],
    ['before newer ones, twice', ['ab', 'abc', 'abcb'], ['ab', 'c', 'b']],
    ['on both sides of newer ones', ['ab', 'cd', 'abxcd'], ['ab', 'cd', 'x']],
  ])(
    'are a retry when their whole batch comes again %s',
    (_, batches, expected) => {
      const { send } = collector();
      expect(batches.map((users) => send(users))).toEqual(expected);
    },
  );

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
      purchase(1),
    ];
    expect(events.map((event) => take([event]).fresh.length)).toEqual([
      1, 1, 1, 1, 1, 1, 0,
    ]);
  });
});

it('makes the keys that version 1 of the spool holds', () => {
  const { take } = collector();
  expect([...take([{ key: 'k', id: 'a1' }, evaluation('u1')]).keys])
    .toMatchInlineSnapshot(`
    [
      1161145892,
      260620545,
      -28153256,
      1689437016,
      28153255,
      -1689437017,
    ]
  `);
});
