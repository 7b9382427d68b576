import type { DedupeWindow } from '../spool/dedupe-window.ts';
import type { Event } from './event.ts';
import { hashBody, hashText, type Key } from './hash.ts';

/** The request that brought some events. */
export interface BatchRequest {
  readonly environment: string;
  /** Tells senders apart as far as a request can, and is the same in a retry. */
  readonly sender: string;
  /** As it was sent: redaction can make different users' batches equal. */
  readonly body: Buffer;
}

/** The new events of a batch, and the keys that were remembered for them. */
export interface Deduplicated {
  readonly fresh: readonly Event[];
  readonly keys: Int32Array;
}

/**
 * Leaves out what an earlier batch brought, and remembers the rest. Events
 * without ids cannot be judged one by one, since a user may read a flag twice in
 * a second. They are a retry only if the same sender repeats the same body.
 */
export function deduplicate(
  events: readonly Event[],
  { environment, sender, body }: BatchRequest,
  dedupe: DedupeWindow,
): Deduplicated {
  const keys: number[] = [];
  const remember = ([high, low]: Key): boolean => {
    const isNew = dedupe.add(high, low);
    if (isNew) keys.push(high, low);
    return isNew;
  };
  const withoutIds = events.filter(({ id }) => id === undefined);
  // Without a time, an equal body may as well tell of something that recurred.
  const isRetry =
    withoutIds.length > 0 &&
    withoutIds.every(({ creationDate }) => creationDate) &&
    !remember(hashBody([environment, sender], body));
  const scope = hashText(environment);
  const fresh = events.filter(({ id }) =>
    id === undefined ? !isRetry : remember(hashText(id, scope)),
  );
  return { fresh, keys: Int32Array.from(keys) };
}
