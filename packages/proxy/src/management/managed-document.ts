import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { isObject, type JsonObject, type JsonValue } from '@flagrelay/core';
import { z } from 'zod';
import { decodeJson, parseJson } from '../documents/plain-json.ts';

const documentKinds = ['flags', 'segments'] as const;
export type DocumentKind = (typeof documentKinds)[number];
export const allKinds = [...documentKinds, 'webhooks'] as const;
export type Kind = (typeof allKinds)[number];

// `JSON.parse` gave these. Checking them again would copy them, without `__proto__` keys.
const value = z.custom<JsonValue>();
const map = z.custom<JsonObject>(isObject);

const changeSchema = z.object({
  kind: z.enum(allKinds),
  key: z.string(),
  before: value.optional(),
  after: value.optional(),
});

const entrySchema = z.object({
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
  /** The ids of the first edits of all the ledgers that were merged into this one. */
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

const ledgerSchema = z.object({
  document: map,
  webhooks: map,
  /** Oldest first. */
  history: z.array(entrySchema),
  /** Only a `store` environment has one. */
  order: orderSchema.optional(),
});

const storedSchema = ledgerSchema.extend({ owner: ownerSchema.optional() });

export type Change = z.output<typeof changeSchema>;
export type Entry = z.output<typeof entrySchema>;
export type EditOrder = z.output<typeof orderSchema>;
/** Says what a ledger in `data_dir` is a copy of. */
export type LedgerOwner = z.output<typeof ownerSchema>;
export type Authorship = Pick<Entry, 'actor' | 'reason'>;

/** An editable environment's document, with its webhooks and its history. */
export type Ledger = Readonly<z.output<typeof ledgerSchema>>;

const storedVersion = 1;
const mostEntries = 200;
const mostHistoryBytes = 4 * 1024 * 1024;

export function encodeLedger(ledger: Ledger, owner?: LedgerOwner): string {
  return JSON.stringify({ version: storedVersion, owner, ...ledger });
}

export function decodeLedger(bytes: Buffer): {
  ledger: Ledger;
  owner: LedgerOwner | undefined;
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
  if (version !== storedVersion) {
    throw new Error(
      `its version is ${JSON.stringify(version)}, and this relay reads ${storedVersion}`,
    );
  }
  const { data } = storedSchema.safeParse(stored);
  if (!data) throw new Error('its fields are not valid');
  const { owner, ...ledger } = data;
  return { ledger, owner };
}

export function firstLedger(document: JsonObject): Ledger {
  return { document, webhooks: {}, history: [] };
}

/** The version of the latest edit; 0 before the first. */
export function versionOf({ history }: Ledger): number {
  return history.at(-1)?.version ?? 0;
}

export function membersOf(ledger: Ledger, kind: Kind): Map<string, JsonValue> {
  const members = kind === 'webhooks' ? ledger.webhooks : ledger.document[kind];
  return new Map(isObject(members) ? Object.entries(members) : []);
}

/** Sets each member to its `after`, or removes it if it has none. Adds no history. */
export function applyChanges(
  ledger: Ledger,
  changes: readonly Change[],
): Ledger {
  let { document, webhooks } = ledger;
  for (const kind of new Set(changes.map((change) => change.kind))) {
    const members = membersOf(ledger, kind);
    for (const { key, after } of changes.filter(
      (change) => change.kind === kind,
    )) {
      if (after === undefined) members.delete(key);
      else members.set(key, after);
    }
    if (kind === 'webhooks') webhooks = Object.fromEntries(members);
    else document = { ...document, [kind]: Object.fromEntries(members) };
  }
  return { ...ledger, document, webhooks };
}

export function changesBetween(
  before: Ledger,
  after: Ledger,
  kinds: readonly Kind[] = documentKinds,
): Change[] {
  return kinds.flatMap((kind) => {
    const [old, next] = [membersOf(before, kind), membersOf(after, kind)];
    return [...new Set([...old.keys(), ...next.keys()])]
      .map((key) => ({ kind, key, before: old.get(key), after: next.get(key) }))
      .filter((change) => !isDeepStrictEqual(change.before, change.after));
  });
}

/** Adds an entry, and drops the oldest ones past the limits. */
export function withEntry(
  ledger: Ledger,
  entry: Authorship & Pick<Entry, 'changes'> & Partial<Pick<Entry, 'time'>>,
): Ledger {
  const added: Entry = {
    id: randomUUID(),
    time: new Date().toISOString(),
    ...entry,
    version: versionOf(ledger) + 1,
  };
  return { ...ledger, history: trimHistory([...ledger.history, added]) };
}

/** Drops the oldest entries past the limits. The latest stays, however large. */
export function trimHistory(history: readonly Entry[]): Entry[] {
  let bytes = 0;
  const recent = history.slice(-mostEntries);
  const tooOld = recent
    .slice(0, -1)
    .findLastIndex(
      (entry) => (bytes += JSON.stringify(entry).length) > mostHistoryBytes,
    );
  return recent.slice(tooOld + 1);
}

/** The flags and segments as they were at `version`, if the history reaches back. */
export function ledgerAt(ledger: Ledger, version: number): Ledger | undefined {
  const later = ledger.history.filter((entry) => entry.version > version);
  if (
    !Number.isInteger(version) ||
    version < 0 ||
    version + later.length !== versionOf(ledger)
  ) {
    return undefined;
  }
  const undo = later
    .flatMap(({ changes }) => changes)
    .filter(({ kind }) => kind !== 'webhooks')
    .map((change) => ({ ...change, after: change.before }));
  return applyChanges(ledger, undo.reverse());
}
