import type { JsonValue, Path } from '@flagrelay/core';
import type { OnSlip, Slip } from './slips.ts';
import type { Spelling } from './spellings.ts';

/** The options under `limits` that bound a document. */
export interface DocumentLimits {
  readonly document_bytes: number;
  readonly nesting: number;
  readonly yaml_alias_bytes: number;
}

export const defaultDocumentLimits: DocumentLimits = {
  document_bytes: 64 * 1024 * 1024,
  nesting: 64,
  yaml_alias_bytes: 16 * 1024 * 1024,
};

/** What a syntax makes of a text. */
export interface SyntaxResult {
  readonly value: JsonValue;
  /** Set if the text already is plain JSON. */
  readonly json?: string;
  readonly spellings?: readonly Spelling[];
  /** Set if the text has several YAML documents. `value` then lists them. */
  readonly isStream?: boolean;
}

/** One way to write a document down. */
export interface Syntax {
  /** Throws `ParseError` or `DocumentTooLargeError`, and goes on after a slip if `onSlip` returns. */
  parse(text: string, limits: DocumentLimits, onSlip: OnSlip): SyntaxResult;
  /**
   * Returns a function that finds the offset of a value or its key; for a path
   * that leads nowhere, that of the nearest key on the way. Throws `DocumentTooLargeError`.
   */
  index(text: string): (path: Path, inKey: boolean) => number;
}

/** A mistake at an offset in a text. */
export class ParseError extends Error {
  override readonly name = 'ParseError';
  readonly offset: number;

  constructor(offset: number, message: string) {
    super(message);
    this.offset = offset;
  }
}

export function tooDeep(offset: number, limits: DocumentLimits): ParseError {
  return new ParseError(
    offset,
    `this is nested more than ${limits.nesting} deep (limits.nesting).`,
  );
}

export function duplicateKey(offset: number, key: string): ParseError {
  return new ParseError(
    offset,
    `the key ${JSON.stringify(key)} appears twice. Remove or rename one.`,
  );
}

export function refuseSlip({ offset, message }: Slip): never {
  throw new ParseError(offset, message);
}
