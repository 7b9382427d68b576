// Values that YAML reads as another type than the writer meant.
import { isLongNumber } from '@flagrelay/core';
import type { Place } from '../place.ts';
import { isBooleanWord } from '../spellings.ts';
import { quote, type Findings } from './findings.ts';

/** Where `NO` is Norway, `no` Norwegian, `ON` Ontario and `y` an axis. */
const holdsCodes =
  /(?:country|countries|lang|language|locale|market|province|region|axis)[-_]?(?:code)?s?$/i;

/**
 * Warns of an unquoted `off` or `yes` among alternatives, such as a flag's
 * variants. Beside other text, as in `[off, low, high]`, it is meant as text.
 */
export function checkAlternatives(
  places: readonly Place[],
  name: string,
  findings: Findings,
): void {
  const isText = ({ text }: Place): boolean =>
    text !== '' && !/^(?:true|false)$/.test(text) && !isBooleanWord(text);
  const areWordsMeant = places.some(isText);
  for (const place of places) {
    if (!areWordsMeant) checkWord(place, name, findings);
    if (typeof place.value === 'object') checkContents(place, findings);
  }
}

/** Checks all that is inside a map or list. */
export function checkContents(place: Place, findings: Findings): void {
  checkAlternatives(place.items(), place.key, findings);
  for (const member of place.members()) {
    checkAlternatives([member], member.key, findings);
  }
}

function checkWord(place: Place, name: string, findings: Findings): void {
  const { text } = place;
  if (!isBooleanWord(text) || findings.findSpelling(place) !== text) return;
  // A flag's own name says what it is about, and not what it holds.
  const holdsCode = name !== place.owner?.key && holdsCodes.test(name);
  if (holdsCode && /^(?:NO|no|ON|y)$/.test(text)) return;
  const meant = String(/^(?:y|yes|on)$/i.test(text));
  findings.warn(
    place,
    `has ${text} without quotes, which is the text ${quote(text)} and not a boolean. Write ${meant}, or quote it to keep the text.`,
  );
}

/** Whether numbers that are compared with an attribute stand for text. `9.90` may be a price. */
export function areNames(
  attribute: string,
  operands: readonly Place[],
): boolean {
  return (
    /version|^v(?:er)?$|(?:id|key)$/i.test(attribute) ||
    operands.some(({ text }) => text !== '')
  );
}

/** Warns of a name or id that YAML reads as a number with other digits. */
export function checkName(place: Place, findings: Findings): void {
  const { value } = place;
  if (typeof value !== 'number' || isLongNumber(value)) return;
  const typed = findings.findSpelling(place);
  if (typed === undefined) return;
  findings.warn(
    place,
    `has ${typed} without quotes, which YAML reads as ${value}. Write ${quote(typed)}.`,
  );
}
