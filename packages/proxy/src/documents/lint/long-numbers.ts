import { losesDigits, type FormatName } from '@flagrelay/core';
import { Place } from '../place.ts';
import type { Spelling } from '../spellings.ts';
import type { Findings } from './findings.ts';

/** The kind of part that each top-level map holds. */
const partKinds = new Map([
  ['flags', 'flag'],
  ['flagValues', 'flag'],
  ['f', 'flag'],
  ['segments', 'segment'],
]);

export function describeRounding(digits: string): string {
  return `has the number ${digits}, which is too long to keep every digit and is read as ${Number(digits)}.`;
}

/** Warns of each whole number that parsing has rounded, in any format. */
export function checkLongNumbers(
  document: Place,
  format: FormatName,
  spellings: readonly Spelling[],
  findings: Findings,
): void {
  for (const { path, text } of spellings) {
    if (text.length < 16 || !losesDigits(text)) continue;
    // An anchor's number is reported where it is used.
    if (format === 'flagrelay' && String(path[0]).startsWith('x-')) continue;
    const [first = '', second = ''] = path.map(String);
    const kind = partKinds.get(first);
    const inGoff = format === 'goff' ? { kind: 'flag', key: first } : undefined;
    const owner = kind ? { kind, key: second } : inGoff;
    const place = path.reduce<Place>(
      (parent, step) => new Place(undefined, parent, step, owner),
      document,
    );
    findings.warn(place, `${describeRounding(text)} ${advise(place, format)}`);
  }
}

function advise({ parent }: Place, format: FormatName): string {
  if (format === 'configcat') return 'Keep it as text.';
  return parent?.step === 'variants' || parent?.step === 'variations'
    ? 'Quote it, and the other numbers beside it.'
    : 'Quote it.';
}
