// A node's copy of a ledger and the store's part ways when the store loses data.
// docs/management.md gives the rules by which they are joined.
import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { JsonValue } from '@flagrelay/core';
import {
  horizonOf,
  latestTime,
  nameOf,
  timeOf,
  withOrder,
  withTime,
  type OrderedLedger,
} from './edit-order.ts';
import {
  allKinds,
  applyChanges,
  changesBetween,
  membersOf,
  trimHistory,
  versionOf,
  type Change,
  type Entry,
  type Ledger,
} from './managed-document.ts';

/** How far apart two readings of one store's clock may be. DynamoDB's is coarse. */
const clockToleranceMs = 2000;

/** Whether two ledgers have an edit in common. */
export function areRelated(left: Ledger, right: Ledger): boolean {
  const idsOf = ({ history, order }: Ledger): string[] => [
    ...history.map(({ id }) => id),
    ...(order?.origins ?? []),
  ];
  const known = new Set(idsOf(left));
  return idsOf(right).some((id) => known.has(id));
}

/**
 * Whether two unrelated ledgers were in use at the same time, and so in two
 * stores. After a loss of data, the store's edits all come after the copy's.
 */
export function overlapInTime(
  copy: Ledger,
  stored: Ledger,
  now: number,
): boolean {
  if (!copy.order || !stored.order || latestTime(copy) > now) return false;
  const { copiedUntil } = stored.order;
  const first = stored.history.map(timeOf).find((time) => time > copiedUntil);
  return first !== undefined && first + clockToleranceMs < latestTime(copy);
}

/** Whether the copy has an edit that the store's ledger lacks. */
export function addsTo(copy: Ledger, stored: Ledger): boolean {
  return merge(copy, stored, Infinity) !== stored;
}

/**
 * Gives each key its later edit. `now` is the time on the store's clock. Returns
 * `stored` itself if the copy adds nothing.
 */
export function merge(copy: Ledger, stored: Ledger, now: number): Ledger {
  const ours = withOrder(copy);
  const storedIds = new Set(stored.history.map(({ id }) => id));
  const missing = ours.history.filter(
    (entry) => !storedIds.has(entry.id) && timeOf(entry) >= horizonOf(stored),
  );
  if (missing.length === 0 && !stored.order) return stored;
  if (stored.history.length === 0) {
    return { ...ours, order: { ...ours.order, copiedUntil: latestTime(ours) } };
  }
  // Release 0.1.0 stamps edits with the node's clock, and a store's clock may go back.
  const isOneClock = copy.order && stored.order && latestTime(copy) <= now;
  const theirs =
    missing.length > 0 && !isOneClock
      ? putNewEditsLast(withOrder(stored), ours)
      : withOrder(stored);

  const isOurs = (name: string): boolean =>
    editTime(ours, name) > editTime(theirs, name);
  // Nearly always the copy is simply behind, and that needs no look at the flags.
  const hasLaterEdit =
    ours.order.othersEditedAt > theirs.order.othersEditedAt ||
    Object.keys(ours.order.editedAt).some(isOurs);
  const wins = hasLaterEdit
    ? changesBetween(theirs, ours, allKinds).filter((it) => isOurs(nameOf(it)))
    : [];
  if (missing.length === 0 && wins.length === 0) return stored;
  const merged = applyChanges(theirs, wins);
  return {
    ...merged,
    history: joinHistories(ours, theirs, merged),
    order: joinOrders(ours, theirs),
  };
}

function editTime({ order }: OrderedLedger, name: string): number {
  return Math.max(order.editedAt[name] ?? 0, order.othersEditedAt);
}

/**
 * Orders edits whose times cannot be compared. One that was made in the store,
 * without knowledge of the copy's edits, came after the store lost those.
 */
function putNewEditsLast(
  stored: OrderedLedger,
  copy: OrderedLedger,
): OrderedLedger {
  const { editedAt, othersEditedAt, copiedUntil } = stored.order;
  const known = new Set(copy.history.map(({ id }) => id));
  const firstNew = stored.history.find(
    (entry) => timeOf(entry) > copiedUntil && !known.has(entry.id),
  );
  // The copy may have known an entry that has since dropped out of its history.
  if (!firstNew || timeOf(firstNew) < horizonOf(copy)) return stored;
  const delayMs = Math.max(0, latestTime(copy) + 1 - timeOf(firstNew));
  const move = (time: number): number =>
    time >= timeOf(firstNew) ? time + delayMs : time;
  return {
    ...stored,
    history: stored.history.map((it) => withTime(it, move(timeOf(it)))),
    order: {
      ...stored.order,
      editedAt: Object.fromEntries(
        Object.entries(editedAt).map(([name, time]) => [name, move(time)]),
      ),
      othersEditedAt: move(othersEditedAt),
    },
  };
}

function joinOrders(
  ours: OrderedLedger,
  theirs: OrderedLedger,
): OrderedLedger['order'] {
  const names = Object.keys({
    ...ours.order.editedAt,
    ...theirs.order.editedAt,
  });
  return {
    origins: [...new Set([...theirs.order.origins, ...ours.order.origins])],
    editedAt: Object.fromEntries(
      names.map((name) => [
        name,
        Math.max(editTime(ours, name), editTime(theirs, name)),
      ]),
    ),
    othersEditedAt: Math.max(
      ours.order.othersEditedAt,
      theirs.order.othersEditedAt,
    ),
    copiedUntil: Math.max(theirs.order.copiedUntil, latestTime(ours)),
  };
}

/** The entries of both in order of time, under a version that neither has had. */
function joinHistories(ours: Ledger, theirs: Ledger, merged: Ledger): Entry[] {
  const horizon = Math.max(horizonOf(ours), horizonOf(theirs));
  const byTime = (left: Entry, right: Entry): number =>
    timeOf(left) - timeOf(right);
  const all = [...ours.history, ...theirs.history].sort(byTime);
  const entries = [...new Map(all.map((entry) => [entry.id, entry])).values()]
    .filter((entry) => timeOf(entry) >= horizon)
    .sort(byTime);
  const linked = linkEntries(entries, merged);
  const latestVersion = Math.max(
    linked.length,
    horizon > 0 ? Math.max(versionOf(ours), versionOf(theirs)) + 1 : 0,
  );
  const firstVersion = latestVersion - linked.length + 1;
  return trimHistory(
    linked.map((entry, index) => ({ ...entry, version: firstVersion + index })),
  );
}

/**
 * A restore undoes entries by their `before`. So each must start from the one
 * before it, and the last must end at the merged flags.
 */
function linkEntries(entries: readonly Entry[], merged: Ledger): Entry[] {
  const lastChanges = new Map<string, Change>();
  const linked = entries.map((entry) => ({
    ...entry,
    changes: entry.changes.map((change) => {
      const last = lastChanges.get(nameOf(change));
      lastChanges.set(nameOf(change), change);
      return last ? { ...change, before: last.after } : change;
    }),
  }));
  const members = {
    flags: membersOf(merged, 'flags'),
    segments: membersOf(merged, 'segments'),
  };
  const changes = [...lastChanges.values()].flatMap(({ kind, key, after }) => {
    // History has no secrets, so a webhook there never equals the real one.
    if (kind === 'webhooks') return [];
    const actual: JsonValue | undefined = members[kind].get(key);
    if (isDeepStrictEqual(after, actual)) return [];
    return [{ kind, key, before: after, after: actual }];
  });
  const latest = linked.at(-1);
  if (!latest || changes.length === 0) return linked;
  const reason = "Merged with a node's copy";
  const entry = { ...latest, id: randomUUID(), actor: null, reason, changes };
  return [...linked, withTime(entry, timeOf(latest) + 1)];
}
