import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { isObject, type JsonObject, type JsonValue } from '@flagrelay/core';
import { z } from 'zod';
import { decodeJson, parseJson } from '../documents/plain-json.ts';

const documentKinds = ['flags', 'segments'] as const;
export type DocumentKind = (typeof documentKinds)[number];
export const resourceKinds = [...documentKinds, 'webhooks'] as const;
export type ResourceKind = (typeof resourceKinds)[number];

// `JSON.parse` gave these. Checking them again would copy them, without `__proto__` keys.
const value = z.custom<JsonValue>();
const map = z.custom<JsonObject>(isObject);

const changeSchema = z.object({
  kind: z.enum(resourceKinds),
  key: z.string(),
  before: value.optional(),
  after: value.optional(),
});

const historyEntrySchema = z.object({
  /** Tells apart two edits that got one version, on nodes that lost their cache. */
  id: z.string(),
  version: z.int(),
  time: z.string(),
  /** The fingerprint of the admin key; `null` for an edit that came another way. */
  actor: z.string().nullable(),
  reason: z.string().optional(),
  changes: z.array(changeSchema),
});

// Milliseconds since 1970, which must fit in a date.
const time = z.number().min(0).max(8e15);

const orderSchema = z.object({
  /** The ids of the first edits of all the managed documents that were merged into this one. */
  origins: z.array(z.string()),
  /** When each `<kind>/<key>` was last set or deleted. */
  editedAt: z.record(z.string(), time),
  /** The same, for every key that has no later time there. */
  othersEditedAt: time,
  /** Edits up to this time may have come from a copy. Later ones were made in the store. */
  copiedUntil: time,
});

const ownerSchema = z.object({
  environment: z.string(),
  /** The flag file, for a `file` source. */
  path: z.string().optional(),
  /** The fingerprint of the cache, for a `store` source. */
  store: z.string().optional(),
});

const managedSchema = z.object({
  document: map,
  webhooks: map,
  /** Oldest first. */
  history: z.array(historyEntrySchema),
  /** Only a `store` environment has one. */
  order: orderSchema.optional(),
});

const storedSchema = managedSchema.extend({ owner: ownerSchema.optional() });

export type Change = z.output<typeof changeSchema>;
export type HistoryEntry = z.output<typeof historyEntrySchema>;
export type EditOrder = z.output<typeof orderSchema>;
/** Says what a managed document in `data_dir` is a copy of. */
export type DocumentOwner = z.output<typeof ownerSchema>;
export type Authorship = Pick<HistoryEntry, 'actor' | 'reason'>;

/** An editable environment's document, with its webhooks and its history. */
export type ManagedDocument = Readonly<z.output<typeof managedSchema>>;

const storedVersion = 1;
const maxHistoryEntries = 200;
const maxHistoryBytes = 4 * 1024 * 1024;

export function encodeManaged(
  managed: ManagedDocument,
  owner?: DocumentOwner,
): string {
  return JSON.stringify({ version: storedVersion, owner, ...managed });
}

export function decodeManaged(bytes: Buffer): {
  managed: ManagedDocument;
  owner: DocumentOwner | undefined;
} {
  const text = decodeJson(bytes);
  let stored: JsonValue;
  try {
    stored = parseJson(text);
  } catch {
    // The parser's message would quote the text, which holds secrets.
    throw new Error('it is not JSON');
  }
  const version = isObject(stored) ? stored.version : undefined;
  if (version === undefined) throw new Error('it has no "version" field');
  if (version !== storedVersion) {
    throw new Error(
      `its version is ${JSON.stringify(version)}, and this relay reads ${storedVersion}`,
    );
  }
  const { data } = storedSchema.safeParse(stored);
  if (!data) throw new Error('its fields are not valid');
  const { owner, ...managed } = data;
  return { managed, owner };
}

export function createManaged(document: JsonObject): ManagedDocument {
  return { document, webhooks: {}, history: [] };
}

/** The version of the latest edit; 0 before the first. */
export function getVersion({ history }: ManagedDocument): number {
  return history.at(-1)?.version ?? 0;
}

export function listMembers(
  managed: ManagedDocument,
  kind: ResourceKind,
): Map<string, JsonValue> {
  const members =
    kind === 'webhooks' ? managed.webhooks : managed.document[kind];
  return new Map(isObject(members) ? Object.entries(members) : []);
}

/** Sets each member to its `after`, or removes it if it has none. Adds no history. */
export function applyChanges(
  managed: ManagedDocument,
  changes: readonly Change[],
): ManagedDocument {
  let { document, webhooks } = managed;
  for (const kind of new Set(changes.map((change) => change.kind))) {
    const members = listMembers(managed, kind);
    for (const { key, after } of changes.filter(
      (change) => change.kind === kind,
    )) {
      if (after === undefined) members.delete(key);
      else members.set(key, after);
    }
    if (kind === 'webhooks') webhooks = Object.fromEntries(members);
    else document = { ...document, [kind]: Object.fromEntries(members) };
  }
  return { ...managed, document, webhooks };
}

export function diffManaged(
  before: ManagedDocument,
  after: ManagedDocument,
  kinds: readonly ResourceKind[] = documentKinds,
): Change[] {
  return kinds.flatMap((kind) => {
    const [old, next] = [listMembers(before, kind), listMembers(after, kind)];
    return [...new Set([...old.keys(), ...next.keys()])]
      .map((key) => ({ kind, key, before: old.get(key), after: next.get(key) }))
      .filter((change) => !isDeepStrictEqual(change.before, change.after));
  });
}

/** Adds an entry, and drops the oldest ones past the limits. */
export function addHistoryEntry(
  managed: ManagedDocument,
  entry: Authorship &
    Pick<HistoryEntry, 'changes'> &
    Partial<Pick<HistoryEntry, 'time'>>,
): ManagedDocument {
  const added: HistoryEntry = {
    id: randomUUID(),
    time: new Date().toISOString(),
    ...entry,
    version: getVersion(managed) + 1,
  };
  return { ...managed, history: trimHistory([...managed.history, added]) };
}

/** Drops the oldest entries past the limits. The latest stays, however large. */
export function trimHistory(history: readonly HistoryEntry[]): HistoryEntry[] {
  let bytes = 0;
  const recent = history.slice(-maxHistoryEntries);
  const tooOld = recent
    .slice(0, -1)
    .findLastIndex(
      (entry) => (bytes += JSON.stringify(entry).length) > maxHistoryBytes,
    );
  return recent.slice(tooOld + 1);
}

/** The flags and segments as they were at `version`, if the history reaches back. */
export function rewindTo(
  managed: ManagedDocument,
  version: number,
): ManagedDocument | undefined {
  const later = managed.history.filter((entry) => entry.version > version);
  if (
    !Number.isInteger(version) ||
    version < 0 ||
    version + later.length !== getVersion(managed)
  ) {
    return undefined;
  }
  const undo = later
    .flatMap(({ changes }) => changes)
    .filter(({ kind }) => kind !== 'webhooks')
    .map((change) => ({ ...change, after: change.before }));
  return applyChanges(managed, undo.reverse());
}
