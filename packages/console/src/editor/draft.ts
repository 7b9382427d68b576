import type { JsonObject } from '@flagrelay/core';
import { useState } from 'preact/hooks';
import type { Versioned } from '../api.ts';
import { readSession, writeSession } from '../storage.ts';
import { changed, same } from '../values.ts';

/** Unsaved changes, and the version that they were made to. */
export interface Draft {
  /** `undefined` for an item that has to be created again. */
  readonly base: Versioned | undefined;
  readonly value: JsonObject;
}

const parseDraft: (text: string) => Draft = JSON.parse;

/** A draft lasts as long as the tab, whatever pages come in between. */
export function useDraft(
  name: string,
): [Draft | undefined, (draft: Draft | undefined) => void] {
  const [draft, setDraft] = useState(() => {
    const stored = readSession(name);
    return stored === undefined ? undefined : parseDraft(stored);
  });
  return [
    draft,
    (next) => {
      const kept =
        next && !same(next.value, next.base?.item) ? next : undefined;
      writeSession(name, kept && JSON.stringify(kept));
      setDraft(kept);
    },
  ];
}

/** The fields in which `value` differs from `base`. */
export function editedFields(base: JsonObject, value: JsonObject): string[] {
  return Object.keys({ ...base, ...value }).filter(
    (name) => !same(base[name], value[name]),
  );
}

/** The draft's own changes, made to someone else's newer version. */
export function rebase(
  { base, value }: Draft,
  theirs: Versioned | undefined,
): Draft {
  if (!theirs) return { base: undefined, value };
  const mine = editedFields(base?.item ?? {}, value).map(
    (name) => [name, value[name]] as const,
  );
  return {
    base: theirs,
    value: changed(theirs.item, Object.fromEntries(mine)),
  };
}
