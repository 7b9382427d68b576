import type { Problem } from '@flagrelay/core';
import type { Place } from '../place.ts';
import type { Spelling } from '../spellings.ts';

/** Collects the warnings about one document. */
export class Findings {
  readonly warnings: Problem[] = [];
  readonly #spellings: readonly Spelling[];
  #texts: Map<string, string> | undefined;

  constructor(spellings: readonly Spelling[]) {
    this.#spellings = spellings;
  }

  /** `message` continues a sentence that starts with the owner's name. */
  warn({ owner, path }: Place, message: string, inKey = false): void {
    const subject = owner
      ? `${owner.kind} ${quote(owner.key)}`
      : 'the document';
    this.warnings.push({
      severity: 'warning',
      message: `${subject} ${message}`,
      path,
      ...(inKey && { inKey }),
      ...(owner?.kind === 'flag' && { flag: owner.key }),
    });
  }

  /** How an unquoted value was typed, if it has a `Spelling`. */
  findSpelling(place: Place): string | undefined {
    // Most documents have nothing suspect, and never pay for this index.
    this.#texts ??= new Map(
      this.#spellings.map(({ path, text }) => [JSON.stringify(path), text]),
    );
    return this.#texts.get(JSON.stringify(place.path));
  }
}

/** Quotes a user's text for a message: on one line, and not too long. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 77)}…` : text);
}
