// When the store loses data, its managed document and a node's copy diverge.
// docs/management.md gives the rules by which they are merged.
import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { JsonValue } from '@flagrelay/core';
import {
  findHorizon,
  latestTime,
  buildMemberName,
  getEditTime,
  withOrder,
  withTime,
  type OrderedDocument,
} from './edit-order.ts';
import {
  resourceKinds,
  applyChanges,
  diffManaged,
  listMembers,
  trimHistory,
  getVersion,
  type Change,
  type HistoryEntry,
  type ManagedDocument,
} from './managed-document.ts';

/** How far apart two readings of one store's clock may be. DynamoDB's is coarse. */
const clockToleranceMs = 2000;

/** Whether two managed documents have an edit in common. */
export function areRelated(
  left: ManagedDocument,
  right: ManagedDocument,
): boolean {
  const listEditIds = ({ history, order }: ManagedDocument): string[] => [
    ...history.map(({ id }) => id),
    ...(order?.origins ?? []),
  ];
  const known = new Set(listEditIds(left));
  return listEditIds(right).some((id) => known.has(id));
}

/**
 * Whether two unrelated managed documents were in use at the same time, and so in two
 * stores. After a loss of data, the store's edits all come after the copy's.
 */
export function overlapInTime(
  copy: ManagedDocument,
  stored: ManagedDocument,
  now: number,
): boolean {
  if (!copy.order || !stored.order || latestTime(copy) > now) return false;
  const { copiedUntil } = stored.order;
  const first = stored.history
    .map(getEditTime)
    .find((time) => time > copiedUntil);
  return first !== undefined && first + clockToleranceMs < latestTime(copy);
}

/** Whether the copy has an edit that the store's managed document lacks. */
export function addsTo(
  copy: ManagedDocument,
  stored: ManagedDocument,
): boolean {
  return merge(copy, stored, Infinity) !== stored;
}

/**
 * Gives each key its later edit. `now` is the time on the store's clock. Returns
 * `stored` itself if the copy adds nothing.
 */
export function merge(
  copy: ManagedDocument,
  stored: ManagedDocument,
  now: number,
): ManagedDocument {
  const ours = withOrder(copy);
  const storedIds = new Set(stored.history.map(({ id }) => id));
  const missing = ours.history.filter(
    (entry) =>
      !storedIds.has(entry.id) && getEditTime(entry) >= findHorizon(stored),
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
    ? diffManaged(theirs, ours, resourceKinds).filter((it) =>
        isOurs(buildMemberName(it)),
      )
    : [];
  if (missing.length === 0 && wins.length === 0) return stored;
  const merged = applyChanges(theirs, wins);
  return {
    ...merged,
    history: joinHistories(ours, theirs, merged),
    order: joinOrders(ours, theirs),
  };
}

function editTime({ order }: OrderedDocument, name: string): number {
  return Math.max(order.editedAt[name] ?? 0, order.othersEditedAt);
}

/**
 * Orders edits whose times cannot be compared. One that was made in the store,
 * without knowledge of the copy's edits, came after the store lost those.
 */
function putNewEditsLast(
  stored: OrderedDocument,
  copy: OrderedDocument,
): OrderedDocument {
  const { editedAt, othersEditedAt, copiedUntil } = stored.order;
  const known = new Set(copy.history.map(({ id }) => id));
  const firstNew = stored.history.find(
    (entry) => getEditTime(entry) > copiedUntil && !known.has(entry.id),
  );
  // The copy may have known an entry that has since dropped out of its history.
  if (!firstNew || getEditTime(firstNew) < findHorizon(copy)) return stored;
  const delayMs = Math.max(0, latestTime(copy) + 1 - getEditTime(firstNew));
  const move = (time: number): number =>
    time >= getEditTime(firstNew) ? time + delayMs : time;
  return {
    ...stored,
    history: stored.history.map((it) => withTime(it, move(getEditTime(it)))),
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
  ours: OrderedDocument,
  theirs: OrderedDocument,
): OrderedDocument['order'] {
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
function joinHistories(
  ours: ManagedDocument,
  theirs: ManagedDocument,
  merged: ManagedDocument,
): HistoryEntry[] {
  const horizon = Math.max(findHorizon(ours), findHorizon(theirs));
  const byTime = (left: HistoryEntry, right: HistoryEntry): number =>
    getEditTime(left) - getEditTime(right);
  const all = [...ours.history, ...theirs.history].sort(byTime);
  const entries = [...new Map(all.map((entry) => [entry.id, entry])).values()]
    .filter((entry) => getEditTime(entry) >= horizon)
    .sort(byTime);
  const linked = linkEntries(entries, merged);
  const latestVersion = Math.max(
    linked.length,
    horizon > 0 ? Math.max(getVersion(ours), getVersion(theirs)) + 1 : 0,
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
function linkEntries(
  entries: readonly HistoryEntry[],
  merged: ManagedDocument,
): HistoryEntry[] {
  const lastChanges = new Map<string, Change>();
  const linked = entries.map((entry) => ({
    ...entry,
    changes: entry.changes.map((change) => {
      const last = lastChanges.get(buildMemberName(change));
      lastChanges.set(buildMemberName(change), change);
      return last ? { ...change, before: last.after } : change;
    }),
  }));
  const members = {
    flags: listMembers(merged, 'flags'),
    segments: listMembers(merged, 'segments'),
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
  return [...linked, withTime(entry, getEditTime(latest) + 1)];
}
