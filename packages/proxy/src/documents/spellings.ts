import type { JsonValue, Path } from '@flagrelay/core';
import { isScalar } from 'yaml';

/**
 * An unquoted value that its JSON does not give back as it was typed, such as
 * `1.10`, or that YAML 1.1 reads otherwise, such as `off`, `10_000` or `2026-1-5`.
 */
export interface Spelling {
  readonly path: Path;
  /** The value as it was typed. */
  readonly text: string;
}

const yaml11Boolean = /^(?:y|n|yes|no|on|off)$/i;
const startsLikeNumber = /^[-+]?\.?\d/;

/** Whether YAML 1.1 reads `text` as a boolean when it has no quotes. */
export function isBooleanWord(text: string): boolean {
  return yaml11Boolean.test(text);
}

/** The text of a YAML node, if it is a value that needs a `Spelling`. */
export function findSpelledText(node: unknown): string | undefined {
  if (!isScalar(node) || node.type !== 'PLAIN' || node.tag) return undefined;
  const { value, source = '' } = node;
  const isSpelled =
    typeof value === 'string'
      ? yaml11Boolean.test(source) || startsLikeNumber.test(source)
      : source !== '' && source !== JSON.stringify(value);
  return isSpelled ? source : undefined;
}

/** Collects spellings by the map or list that holds them, which aliases share. */
export class SpellingIndex {
  readonly #texts = new Map<unknown, ReadonlyMap<string | number, string>>();

  add(container: JsonValue, texts: ReadonlyMap<string | number, string>): void {
    if (texts.size > 0) this.#texts.set(container, texts);
  }

  find(container: JsonValue, step: string | number): string | undefined {
    return this.#texts.get(container)?.get(step);
  }

  /** Lists each spelling at every place where `root` has it. */
  list(root: JsonValue): Spelling[] {
    const spellings: Spelling[] = [];
    const visit = (value: JsonValue, path: Path): void => {
      if (typeof value !== 'object' || value === null) return;
      for (const [step, text] of this.#texts.get(value) ?? []) {
        spellings.push({ path: [...path, step], text });
      }
      const isList = Array.isArray(value);
      for (const [key, member] of Object.entries(value)) {
        visit(member, [...path, isList ? Number(key) : key]);
      }
    };
    if (this.#texts.size > 0) visit(root, []);
    return spellings;
  }
}
