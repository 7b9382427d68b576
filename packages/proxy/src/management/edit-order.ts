// The order of edits in a `store` environment. Their times come from the store's
// clock and only ever rise, so the nodes' clocks play no part.
import type {
  Change,
  EditOrder,
  HistoryEntry,
  ManagedDocument,
} from './managed-document.ts';

export type OrderedDocument = ManagedDocument & { readonly order: EditOrder };

export function getEditTime({ time }: HistoryEntry): number {
  return Date.parse(time) || 0;
}

export function withTime(entry: HistoryEntry, time: number): HistoryEntry {
  return { ...entry, time: new Date(time).toISOString() };
}

export function buildMemberName({
  kind,
  key,
}: Pick<Change, 'kind' | 'key'>): string {
  return `${kind}/${key}`;
}

/** The time of the latest edit, or 0. */
export function latestTime({ history }: ManagedDocument): number {
  const latest = history.at(-1);
  return latest ? getEditTime(latest) : 0;
}

/** The time before which entries have dropped out of the history, or 0. */
export function findHorizon({ history: [oldest] }: ManagedDocument): number {
  return oldest && oldest.version > 1 ? getEditTime(oldest) : 0;
}

/** Release 0.1.0 stores no edit order, so for its documents this derives one from the history. */
export function withOrder(managed: ManagedDocument): OrderedDocument {
  if (managed.order) return { ...managed, order: managed.order };
  const editedAt: Record<string, number> = {};
  let time = 0;
  const history = managed.history.map((entry) => {
    time = Math.max(time + 1, getEditTime(entry));
    for (const change of entry.changes)
      editedAt[buildMemberName(change)] = time;
    return withTime(entry, time);
  });
  const order = {
    origins: history.slice(0, 1).map(({ id }) => id),
    editedAt,
    othersEditedAt: Math.max(0, findHorizon(managed) - 1),
    copiedUntil: 0,
  };
  return { ...managed, history, order };
}

export interface EditTime {
  /** The time on the store's clock. */
  readonly now: number;
  /** Whether the edit settles every key, also those that it did not change. */
  readonly isRestore?: boolean | undefined;
}

/** Gives the latest entry of `after`, which `before` lacks, its place in the order. */
export function stampEdit(
  before: OrderedDocument,
  after: ManagedDocument,
  { now, isRestore }: EditTime,
): ManagedDocument {
  const entry = after.history.at(-1);
  if (!entry) return after;
  const time = Math.max(now, latestTime(before) + 1);
  const { origins, editedAt } = before.order;
  const stamps = entry.changes.map(
    (change) => [buildMemberName(change), time] as const,
  );
  const order = {
    ...before.order,
    origins: origins.length > 0 ? origins : [entry.id],
    ...(isRestore
      ? { editedAt: {}, othersEditedAt: time }
      : { editedAt: { ...editedAt, ...Object.fromEntries(stamps) } }),
  };
  const history = after.history.with(-1, withTime(entry, time));
  return { ...after, history, order };
}
