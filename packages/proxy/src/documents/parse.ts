import { extname } from 'node:path';
import type { JsonValue, Path } from '@flagrelay/core';
import { decode } from './decode.ts';
import { DocumentTooLargeError } from './heap-limit.ts';
import {
  InputError,
  createOffsetLocator,
  type Location,
  type Problem,
} from './input-error.ts';
import { json } from './json.ts';
import {
  toInputError,
  type LocatedSlip,
  type OnSlip,
  type Slip,
} from './slips.ts';
import type { Spelling } from './spellings.ts';
import {
  ParseError,
  refuseSlip,
  type DocumentLimits,
  type Syntax,
} from './syntax.ts';
import { toml } from './toml.ts';
import { yaml } from './yaml.ts';

/** The content of one file or response. */
export interface RawFile {
  /** Names it in messages. */
  readonly name: string;
  readonly bytes: Buffer;
}

/** Finds where a value, or its key, was written. */
export type Locate = (path: Path, inKey?: boolean) => Location;

/** A file or folder, as JSON. */
export interface Parsed {
  readonly value: JsonValue;
  /** The original text, where that was JSON. */
  readonly json?: string;
  /** How values were typed, where `value` does not show it. */
  readonly spellings?: readonly Spelling[];
  /** What is served as its vendor would, but is likely a mistake. */
  readonly warnings?: readonly Problem[];
  /** A file with nothing in it, which may be half written and so must remove no flag. */
  readonly blank?: Location;
  /** Parses again to find positions. They are large, and seldom needed. */
  readonly locator: () => Locate;
}

/** A flag file whose format is not known yet, and so neither whether its slips are errors. */
export interface Draft extends Parsed {
  readonly slips?: readonly LocatedSlip[];
  /** Set if the file has several YAML documents. `value` then lists them. */
  readonly isStream?: boolean;
}

/** Bounds the memory and the log lines that one file's slips take. */
const maxSlipsOfKind = 100;

const syntaxes = new Map([
  ['.yml', yaml],
  ['.yaml', yaml],
  ['.json', json],
  ['.jsonc', json],
  ['.toml', toml],
]);

/** What a parser would refuse in words that do not name the cause. */
const commonMistakes: readonly [RegExp, string][] = [
  [/^\s*<[!?a-z]/i, 'this is HTML or XML, not a document.'],
  [/^\s*```/, 'this is a Markdown code fence. Remove it, and the closing one.'],
  [/^<{7} /m, 'a merge conflict starts here.'],
];

export const extensions: readonly string[] = [...syntaxes.keys()];

export function findSyntaxByName(name: string): Syntax | undefined {
  return syntaxes.get(extname(name).toLowerCase());
}

/** By the name's extension, or else by how the text starts. */
export function detectSyntax(name: string, text: string): Syntax {
  return findSyntaxByName(name) ?? (/^\s*[{[/]/.test(text) ? json : yaml);
}

/** Throws `InputError`, with the line and column of the fault. */
export function parseFile(
  { name, bytes }: RawFile,
  limits: DocumentLimits,
  knownSyntax?: Syntax,
): Parsed {
  const text = decode(name, bytes);
  return parseText(name, text, limits, knownSyntax ?? detectSyntax(name, text));
}

/** Like `parseFile`, for a file that is already decoded. */
export function parseText(
  name: string,
  text: string,
  limits: DocumentLimits,
  syntax: Syntax,
): Parsed {
  return parseWith(name, text, limits, syntax, refuseSlip);
}

/** Like `parseText`, but lists the slips in place of refusing them. */
export function parseDraft(
  name: string,
  text: string,
  limits: DocumentLimits,
  syntax: Syntax,
): Draft {
  const slips: Slip[] = [];
  const counts = new Map<string, number>();
  const locateSlips = (): LocatedSlip[] => {
    const placeAt = createOffsetLocator(name, text);
    return slips.map(({ offset, ...slip }) => ({
      ...placeAt(offset),
      ...slip,
    }));
  };
  try {
    const draft = parseWith(name, text, limits, syntax, (slip) => {
      const count = (counts.get(slip.kind) ?? 0) + 1;
      counts.set(slip.kind, count);
      if (count <= maxSlipsOfKind) slips.push(slip);
    });
    return slips.length > 0 ? { ...draft, slips: locateSlips() } : draft;
  } catch (error) {
    // An invisible space is the likely cause of whatever fails after it.
    const space = locateSlips().find(({ kind }) => kind === 'invisibleSpace');
    throw space ? toInputError(space) : error;
  }
}

function parseWith(
  name: string,
  text: string,
  limits: DocumentLimits,
  syntax: Syntax,
  onSlip: OnSlip,
): Draft {
  try {
    for (const [pattern, message] of commonMistakes) {
      const found = pattern.exec(text);
      if (found) throw new ParseError(found.index, message);
    }
    return {
      ...syntax.parse(text, limits, onSlip),
      locator: () => createLocator(name, text, syntax),
    };
  } catch (error) {
    if (!(error instanceof ParseError)) throw error;
    const { offset, message } = error;
    throw new InputError({
      ...createOffsetLocator(name, text)(offset),
      message,
    });
  }
}

function createLocator(file: string, text: string, syntax: Syntax): Locate {
  try {
    const find = syntax.index(text);
    const placeAt = createOffsetLocator(file, text);
    return (path, inKey = false) => placeAt(find(path, inKey));
  } catch (error) {
    // Flags that fit are served, although their problems then have no lines.
    if (error instanceof DocumentTooLargeError) return () => ({ file });
    throw error;
  }
}
