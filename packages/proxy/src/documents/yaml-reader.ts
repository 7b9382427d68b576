import { isObject, type JsonObject, type JsonValue } from '@flagrelay/core';
import {
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  type Alias,
  type Scalar,
  type YAMLMap,
  type YAMLSeq,
} from 'yaml';
import type { OnSlip, SlipKind } from './slips.ts';
import { findSpelledText, SpellingIndex } from './spellings.ts';
import {
  duplicateKey,
  ParseError,
  tooDeep,
  type DocumentLimits,
  type SyntaxResult,
} from './syntax.ts';

interface Anchored {
  readonly value: JsonValue;
  readonly bytes: number;
  readonly height: number;
  readonly spelledText: string | undefined;
}

export function getOffset(node: unknown): number {
  return (isNode(node) ? node.range?.[0] : undefined) ?? 0;
}

/**
 * Turns a YAML tree into JSON. The library's own conversion limits how often an
 * anchor is used, which ordinary flag files exceed, and not what it expands to.
 */
export class YamlReader {
  readonly #limits: DocumentLimits;
  readonly #onSlip: OnSlip;
  readonly #anchors = new Map<string, Anchored>();
  readonly #spellings = new SpellingIndex();
  #bytes = 0;
  #aliasBytes = 0;
  #deepest = 0;

  constructor(limits: DocumentLimits, onSlip: OnSlip) {
    this.#limits = limits;
    this.#onSlip = onSlip;
  }

  /** Takes the contents of each document in a file. */
  read(roots: readonly unknown[]): SyntaxResult {
    const values = roots.map((root) => this.#read(root, 0));
    const isStream = values.length > 1;
    const value = isStream ? values : (values[0] ?? null);
    return {
      value,
      spellings: this.#spellings.list(value),
      ...(isStream && { isStream }),
    };
  }

  #read(node: unknown, depth: number): JsonValue {
    if (!isNode(node)) return null;
    if (isAlias(node)) return this.#expand(node, depth);
    const [bytesBefore, deepestBefore] = [this.#bytes, this.#deepest];
    this.#deepest = isScalar(node) ? depth : depth + 1;
    if (this.#deepest > this.#limits.nesting) {
      throw tooDeep(getOffset(node), this.#limits);
    }
    this.#bytes += 2 + (isScalar(node) ? (node.source?.length ?? 0) : 0);

    let value: JsonValue;
    if (isMap(node)) value = this.#readMap(node, depth + 1);
    else if (!isSeq(node)) value = readScalar(node, this.#onSlip);
    else value = this.#readList(node, depth + 1);

    if (node.anchor) {
      const [bytes, height] = [
        this.#bytes - bytesBefore,
        this.#deepest - depth,
      ];
      this.#anchors.set(node.anchor, {
        value,
        bytes,
        height,
        spelledText: findSpelledText(node),
      });
    }
    this.#deepest = Math.max(this.#deepest, deepestBefore);
    return value;
  }

  #expand(alias: Alias, depth: number): JsonValue {
    const offset = getOffset(alias);
    const anchored = this.#anchors.get(alias.source);
    if (!anchored) {
      throw new ParseError(
        offset,
        'this alias names no anchor that ends before it. If it is text that starts with *, quote it.',
      );
    }
    const { nesting, yaml_alias_bytes } = this.#limits;
    this.#bytes += anchored.bytes;
    this.#aliasBytes += anchored.bytes;
    this.#deepest = Math.max(this.#deepest, depth + anchored.height);
    if (this.#deepest > nesting) throw tooDeep(offset, this.#limits);
    if (this.#aliasBytes > yaml_alias_bytes) {
      throw new ParseError(
        offset,
        `aliases expand to more than ${yaml_alias_bytes} bytes (limits.yaml_alias_bytes).`,
      );
    }
    return anchored.value;
  }

  #readList(list: YAMLSeq, depth: number): JsonValue {
    const texts = new Map<number, string>();
    const items = list.items.map((item, index) => {
      const text = this.#findSpelledText(item);
      if (text !== undefined) texts.set(index, text);
      return this.#read(item, depth);
    });
    this.#spellings.add(items, texts);
    return items;
  }

  #readMap(map: YAMLMap, depth: number): JsonValue {
    const entries = new Map<string, JsonValue>();
    const texts = new Map<string, string>();
    const set = (key: string, value: JsonValue, text?: string): void => {
      entries.set(key, value);
      if (text === undefined) texts.delete(key);
      else texts.set(key, text);
    };
    const own = new Set<string>();
    for (const pair of map.items) {
      const key = readKey(pair.key, this.#onSlip);
      const value = this.#read(pair.value, depth);
      this.#bytes += key.length;
      if (key === '<<' && isScalar(pair.key) && pair.key.type === 'PLAIN') {
        for (const merged of listMerged(value, getOffset(pair.value))) {
          for (const [name, member] of Object.entries(merged)) {
            if (entries.has(name)) continue;
            set(name, member, this.#spellings.find(merged, name));
          }
        }
        continue;
      }
      if (own.has(key)) throw duplicateKey(getOffset(pair.key), key);
      own.add(key);
      set(key, value, this.#findSpelledText(pair.value));
    }
    const result = Object.fromEntries(entries);
    this.#spellings.add(result, texts);
    return result;
  }

  #findSpelledText(node: unknown): string | undefined {
    return isAlias(node)
      ? this.#anchors.get(node.source)?.spelledText
      : findSpelledText(node);
  }
}

function listMerged(merged: JsonValue, offset: number): JsonObject[] {
  const maps: readonly JsonValue[] = Array.isArray(merged) ? merged : [merged];
  return maps.map((map) => {
    if (!isObject(map)) throw new ParseError(offset, '<< can merge only maps.');
    return map;
  });
}

/** Keys stay as they are written: `1.10` does not become `1.1`. */
function readKey(node: unknown, onSlip: OnSlip): string {
  if (!isScalar(node)) {
    throw new ParseError(getOffset(node), 'a key must be plain text.');
  }
  checkPastedCharacters(node, onSlip);
  return node.source ?? '';
}

function readScalar(node: Scalar, onSlip: OnSlip): JsonValue {
  const { value, source = '' } = node;
  checkPastedCharacters(node, onSlip);
  if (typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value !== 'number') return null;
  const offset = getOffset(node);
  if (!Number.isFinite(value)) {
    const message =
      'YAML reads this as a number that JSON cannot carry. If it is text, quote it.';
    // Go takes a number that is out of range, such as the hash 12e4567, for text.
    if (!/\d/.test(source)) throw new ParseError(offset, message);
    onSlip({ kind: 'hugeNumber', offset, message });
    return source;
  }
  if (/^[-+]?0\d/.test(source)) {
    const message =
      'YAML would drop the leading zero of this number. Quote it, or remove the zero.';
    onSlip({ kind: 'leadingZero', offset, message });
  }
  return value;
}

/** What chat tools and word processors add would silently become content. */
function checkPastedCharacters(node: Scalar, onSlip: OnSlip): void {
  if (node.type !== 'PLAIN') return;
  const { source = '' } = node;
  const report = (kind: SlipKind, message: string): void => {
    onSlip({ kind, offset: getOffset(node), message });
  };
  if (/^[“‘„][^“”‘’]*[”’“]$/.test(source)) {
    report(
      'curlyQuotes',
      'this is in curly quotes, which YAML takes as part of the text. Use straight quotes.',
    );
  }
  if (/^[\s\u200b]|[\s\u200b]$|:\u00a0/.test(source)) {
    report(
      'invisibleSpace',
      'there is an invisible or non-breaking space here. Use a plain space, or quote the text.',
    );
  }
}
