import type { Format } from './compiler/format.ts';
import { DocumentError } from './compiler/problem.ts';
import { cloudbees } from './formats/cloudbees/format.ts';
import { configcat } from './formats/configcat/format.ts';
import { flagd } from './formats/flagd/format.ts';
import { flagrelay } from './formats/flagrelay/format.ts';
import { flagsmith } from './formats/flagsmith/format.ts';
import { goff } from './formats/goff/format.ts';
import { launchdarkly } from './formats/launchdarkly/format.ts';
import { isList, isObject, type JsonObject } from './json.ts';

/** Every format, in the order in which detection tries them. */
export const formats = {
  flagrelay,
  configcat,
  launchdarkly,
  flagsmith,
  flagd,
  cloudbees,
  goff,
} satisfies Record<string, Format>;

/** The name of a format. */
export type FormatName = keyof typeof formats;

export function isFormatName(name: string): name is FormatName {
  return Object.hasOwn(formats, name);
}

/** The names of all formats. */
export const formatNames: readonly FormatName[] = Object.freeze(
  Object.keys(formats).filter(isFormatName),
);

/** Tells a document's format from its shape, or throws `DocumentError`. */
export function detectFormat(document: unknown): FormatName {
  const root = requireRoot(document);
  const name = formatNames.find((name) => formats[name].detect(root));
  if (name) return name;
  throw new DocumentError(
    'the document fits no flag format. A Flagrelay file has "flagrelay: 1" beside "flags"; for a vendor\'s file, name the format to see what it lacks.',
  );
}

export function requireRoot(document: unknown): JsonObject;
export function requireRoot(document: unknown): object {
  if (isObject(document) && Object.keys(document).length > 0) return document;
  const empty = isObject(document) || (document ?? '') === '';
  const kind = isList(document) ? 'list' : typeof document;
  throw new DocumentError(
    `the document is ${empty ? 'empty' : `a ${kind}`}. Expected a map with flags in it.`,
  );
}
