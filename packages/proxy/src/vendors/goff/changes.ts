import { isDeepStrictEqual } from 'node:util';
import type { Grant } from '../../environments/principal.ts';
import type { ActiveSnapshot } from '../../environments/environment.ts';
import type { Topic } from '../../environments/subscriptions.ts';
import type { Audience, View } from '../../environments/view.ts';
import { memoize } from '../../memoize.ts';
import { configurationOf, isTimed } from './protocol.ts';

/** One client's place in the history of an environment. */
export interface ChangeFeed {
  readonly grant: Grant;
  readonly topic: Topic;
  /** The topic's message at the start, which is no news. */
  readonly known: Buffer;
  /** The JSON for all that changed since the last call. */
  readonly next: () => string;
}

// The topic only says that something changed. A slow reader skips messages, so
// what it is told is worked out from the release that it last heard of.
const topic: Topic = {
  id: 'goff change',
  render: ({ environment }) => Buffer.from(environment.revision),
};

export function followChanges(grant: Grant): ChangeFeed {
  const { environment, audience } = grant;
  let seen = environment.ready();
  return {
    grant,
    topic,
    known: topic.render(grant),
    next() {
      const before = seen;
      seen = environment.ready();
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
  const shown = (release: ActiveSnapshot, key: string): object =>
    (audience === 'server' && configurationOf(release).flags.get(key)) || {};
  const mapOf = (keys: string[], valueOf: (key: string) => object): object =>
    Object.fromEntries(keys.map((key) => [key, valueOf(key)]));
  return JSON.stringify({
    deleted: mapOf(
      was.keys.filter((key) => !is.has(key)),
      (key) => shown(before, key),
    ),
    added: mapOf(
      is.keys.filter((key) => !was.has(key)),
      (key) => shown(after, key),
    ),
    updated: mapOf(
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
    return [...configurationOf(after).flags]
      .filter(([, flag]) => isTimed(flag))
      .map(([key]) => key);
  }
  return isDeepStrictEqual(before.defaultContext, after.defaultContext)
    ? after.flags.changedSince(before.flags)
    : after.flags.keys;
}
