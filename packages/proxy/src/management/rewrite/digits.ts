// The API shows a long number as it is served, which is rounded. Whatever a caller
// or the history sends back must not reach the file in that form.
import { isDeepStrictEqual } from 'node:util';
import { isLongNumber, listLongNumbers, losesDigits } from '@flagrelay/core';
import type { Parsed } from '../../documents/parse.ts';
import { Place } from '../../documents/place.ts';
import { ManagementError } from '../error.ts';
import type { Change } from '../managed-document.ts';

type Version = Pick<Parsed, 'value' | 'spellings'>;

/** Throws unless each long number in `after` has the digits that it has in `before`. */
export function checkDigitsKept(before: Version, after: Version): void {
  const rounded = new Map(
    (before.spellings ?? [])
      .filter(({ text }) => text.length >= 16 && losesDigits(text))
      .map(({ text }) => [String(Number(text)), text]),
  );
  if (rounded.size === 0) return;
  const old = listNumbers(before, rounded);
  for (const [id, texts] of listNumbers(after, rounded)) {
    const known = old.get(id) ?? [];
    // Of two ids that round alike, there is no telling which one was removed.
    const isKept =
      isDeepStrictEqual(texts, known) ||
      (known.length > 0 && new Set([...known, ...texts]).size === 1);
    if (isKept) continue;
    const digits = known[0] ?? rounded.get(String(Number(texts[0]))) ?? '';
    throw new ManagementError(
      409,
      `this edit would change the digits of ${digits}, which is too long for a number. Send it as the text "${digits}", or quote it in the file first.`,
    );
  }
}

/** How the `rounded` numbers are written, by flag or segment and by rounded value. */
function listNumbers(
  { value, spellings = [] }: Version,
  rounded: ReadonlyMap<string, string>,
): Map<string, string[]> {
  const typed = new Map(
    spellings
      .filter(({ text }) => text.length >= 16)
      .map(({ path, text }) => [JSON.stringify(path), text]),
  );
  const found = new Map<string, string[]>();
  const visit = (place: Place): void => {
    const shown = isLongNumber(place.value)
      ? JSON.stringify(place.value)
      : place.text;
    if (rounded.has(shown)) {
      const { path } = place;
      const id = JSON.stringify([...path.slice(0, 2), shown]);
      const text = typed.get(JSON.stringify(path)) ?? shown;
      found.set(id, [...(found.get(id) ?? []), text].sort());
    }
    for (const child of place.children()) visit(child);
  };
  visit(new Place(value));
  return found;
}

/** Throws if a change from the history brings back a number that may have been rounded. */
export function checkRestorable({ key, before, after }: Change): void {
  const present = listLongNumbers(JSON.stringify(before ?? null));
  // A number of up to 15 digits and then zeros was most likely written so.
  const suspect = listLongNumbers(JSON.stringify(after ?? null)).find(
    (digits) => /\d{15}[1-9]/.test(digits) && !present.includes(digits),
  );
  if (suspect === undefined) return;
  throw new ManagementError(
    409,
    `the history has ${JSON.stringify(key)} with the number ${suspect}, which may have lost digits. Restore it by hand, with the number in quotes.`,
  );
}
