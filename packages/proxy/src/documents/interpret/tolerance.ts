import { isObject, type FormatName, type JsonValue } from '@flagrelay/core';
import type { Problem } from '../input-error.ts';
import type { Draft, Parsed } from '../parse.ts';
import { toInputError, type SlipKind } from '../slips.ts';
import { getAt, select } from './edit.ts';

const inGo: readonly SlipKind[] = [
  'curlyQuotes',
  'hugeNumber',
  'invisibleSpace',
  'leadingZero',
  'repeatedKey',
  'secondDocument',
  'shortIndent',
  'unknownTag',
];

/** The slips that each vendor's program serves. */
const tolerated: Partial<Record<FormatName, readonly SlipKind[]>> = {
  goff: inGo,
  flagd: inGo,
  launchdarkly: ['curlyQuotes', 'invisibleSpace', 'repeatedKey'],
  configcat: ['repeatedKey'],
  flagsmith: ['repeatedKey'],
};

/** Where the error's own words would not say what is served. */
const warningMessages: Partial<Record<SlipKind, string>> = {
  hugeNumber:
    'this is too large for a number, so it is read as text. Quote it.',
  leadingZero:
    'where this is read as a number, its leading zero is dropped or makes it octal: 010 is 8. Quote it, or remove the zero.',
  secondDocument:
    'only the first YAML document is read, so all from here on is ignored. Remove the "---" to join them.',
  unknownTag:
    'YAML takes a word that starts with ! for a tag, and drops it. If it is text, quote the value.',
};

/** The first document of a file, with its slips as warnings. Throws `InputError` for one that `format` refuses. */
export function tolerateSlips(
  draft: Draft,
  format: FormatName | undefined,
): Parsed {
  const { slips = [], isStream } = draft;
  if (slips.length === 0) return draft;
  const parsed = isStream ? select(draft, [0]) : draft;
  const kinds = (format && tolerated[format]) ?? [];
  const refused = slips.find(
    ({ kind }) =>
      !kinds.includes(kind) ||
      (kind === 'invisibleSpace' && hasStrayField(parsed.value, format)),
  );
  if (refused) throw toInputError(refused);
  const warnings = slips.map(({ kind, message, ...location }): Problem => ({
    ...location,
    severity: 'warning',
    message:
      warningMessages[kind] ??
      (kind === 'repeatedKey'
        ? message.replace('twice.', 'twice, and the last one counts.')
        : message),
  }));
  return { ...parsed, warnings };
}

/** An indent of invisible spaces leaves a flag's field among the flags, and the vendor refuses that. */
function hasStrayField(
  root: JsonValue,
  format: FormatName | undefined,
): boolean {
  const flags = format === 'goff' ? root : getAt(root, ['flags']);
  return (
    isObject(flags) &&
    Object.values(flags).some((flag) => flag !== null && !isObject(flag))
  );
}
