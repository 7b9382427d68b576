import { isDeepStrictEqual } from 'node:util';
import type { ActiveSnapshot } from '../../environments/environment.ts';
import type { Principal } from '../../environments/principal.ts';
import type { Topic } from '../../environments/subscriptions.ts';
import type { Audience, View } from '../../environments/view.ts';
import { memoize } from '../../memoize.ts';
import { getConfiguration, isTimed } from './protocol.ts';

/** One client's place in the history of an environment. */
export interface ChangeFeed {
  readonly principal: Principal;
  readonly topic: Topic;
  /** The topic's message at the start, which is no news. */
  readonly known: Buffer;
  /** The JSON for all that changed since the last call. */
  readonly next: () => string;
}

// The topic only says that something changed. A slow reader skips messages, so
// what it is told is worked out from the snapshot that it last heard of.
const topic: Topic = {
  id: 'goff change',
  render: ({ environment }) => Buffer.from(environment.revision),
};

export function followChanges(principal: Principal): ChangeFeed {
  const { environment, audience } = principal;
  let seen = environment.requireSnapshot();
  return {
    principal,
    topic,
    known: topic.render(principal),
    next() {
      const before = seen;
      seen = environment.requireSnapshot();
      const messages = messagesSince(before.views[audience]);
      const message = messages.get(seen) ?? describe(before, seen, audience);
      messages.set(seen, message);
      return message;
    },
  };
}

/** All clients that take the same step share its message. */
const messagesSince = memoize<View, WeakMap<ActiveSnapshot, string>>(
  () => new WeakMap(),
);

/** A client key gets the names of flags, and nothing of their rules. */
function describe(
  before: ActiveSnapshot,
  after: ActiveSnapshot,
  audience: Audience,
): string {
  const [was, is] = [before.views[audience], after.views[audience]];
  const shown = (active: ActiveSnapshot, key: string): object =>
    (audience === 'server' && getConfiguration(active).flags.get(key)) || {};
  const buildMap = (
    keys: string[],
    getValue: (key: string) => object,
  ): object => Object.fromEntries(keys.map((key) => [key, getValue(key)]));
  return JSON.stringify({
    deleted: buildMap(
      was.keys.filter((key) => !is.has(key)),
      (key) => shown(before, key),
    ),
    added: buildMap(
      is.keys.filter((key) => !was.has(key)),
      (key) => shown(after, key),
    ),
    updated: buildMap(
      changedKeys(before, after).filter((key) => was.has(key) && is.has(key)),
      (key) => ({
        old_value: shown(before, key),
        new_value: shown(after, key),
      }),
    ),
  });
}

function changedKeys(
  before: ActiveSnapshot,
  after: ActiveSnapshot,
): readonly string[] {
  if (before.id === after.id) {
    // Only the clock has moved.
    return [...getConfiguration(after).flags]
      .filter(([, flag]) => isTimed(flag))
      .map(([key]) => key);
  }
  return isDeepStrictEqual(before.defaultContext, after.defaultContext)
    ? after.flags.changedSince(before.flags)
    : after.flags.keys;
}
