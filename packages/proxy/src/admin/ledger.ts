import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { isObject, type JsonObject, type JsonValue } from '@flagrelay/core';
import { z } from 'zod';
import { parseableText, parseJson } from '../documents/plain-json.ts';

const documentKinds = ['flags', 'segments'] as const;
export type DocumentKind = (typeof documentKinds)[number];
export type Kind = DocumentKind | 'webhooks';

// `JSON.parse` gave these. Checking them again would copy them, without `__proto__` keys.
const value = z.custom<JsonValue>();
const map = z.custom<JsonObject>(isObject);

const changeSchema = z.object({
  kind: z.enum([...documentKinds, 'webhooks']),
  key: z.string(),
  before: value.optional(),
  after: value.optional(),
});

const entrySchema = z.object({
  /** Tells apart two edits that got one version, on nodes that lost their cache. */
  id: z.string(),
  version: z.int(),
  time: z.string(),
  /** The fingerprint of the admin key; `null` for an edit made by hand. */
  actor: z.string().nullable(),
  reason: z.string().optional(),
  changes: z.array(changeSchema),
});

const ledgerSchema = z.object({
  document: map,
  webhooks: map,
  /** Oldest first. */
  history: z.array(entrySchema),
});

export type Change = z.output<typeof changeSchema>;
export type Entry = z.output<typeof entrySchema>;
export type Authorship = Pick<Entry, 'actor' | 'reason'>;

/** An editable environment's document, with its webhooks and its history. */
export type Ledger = Readonly<z.output<typeof ledgerSchema>>;

const storedVersion = 1;
const mostEntries = 200;
const mostHistoryBytes = 4 * 1024 * 1024;

export function encodeLedger(ledger: Ledger): string {
  return JSON.stringify({ version: storedVersion, ...ledger });
}

export function decodeLedger(bytes: Buffer): Ledger {
  const text = parseableText(bytes);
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
  const { data } = ledgerSchema.safeParse(stored);
  if (data) return data;
  throw new Error('its fields are not valid');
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
  entry: Authorship &
    Pick<Entry, 'changes'> &
    Partial<Pick<Entry, 'id' | 'time'>>,
): Ledger {
  const added: Entry = {
    id: randomUUID(),
    time: new Date().toISOString(),
    ...entry,
    version: versionOf(ledger) + 1,
  };
  let bytes = 0;
  const earlier = ledger.history.slice(1 - mostEntries);
  const tooOld = earlier.findLastIndex(
    (each) => (bytes += JSON.stringify(each).length) > mostHistoryBytes,
  );
  return { ...ledger, history: [...earlier.slice(tooOld + 1), added] };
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

/**
 * Joins what a node holds with what the store has. They part only when the store
 * lost its data and took edits before it was filled again. The longer history
 * wins, and the edits that only the other has are played onto it.
 */
export function reconcile(held: Ledger, stored: Ledger): Ledger {
  const [base, other] =
    versionOf(held) > versionOf(stored) ? [held, stored] : [stored, held];
  const known = new Set(base.history.map(({ id }) => id));
  const oldest = base.history[0];
  const forgottenBefore = oldest && oldest.version > 1 ? oldest.time : '';
  const webhooks = membersOf(other, 'webhooks');
  return other.history
    .filter(({ id, time }) => !known.has(id) && time > forgottenBefore)
    .reduce((joined, entry) => {
      // History has no secrets, so take a webhook from where it is whole.
      const changes = entry.changes.map((change) =>
        change.kind === 'webhooks'
          ? { ...change, after: webhooks.get(change.key) }
          : change,
      );
      return withEntry(applyChanges(joined, changes), entry);
    }, base);
}
