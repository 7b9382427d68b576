import { isObject, type JsonValue } from '@flagrelay/core';
import {
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  type Alias,
  type Scalar,
  type YAMLMap,
} from 'yaml';
import {
  duplicateKey,
  ParseError,
  tooDeep,
  type DocumentLimits,
} from './syntax.ts';

interface Anchored {
  readonly value: JsonValue;
  readonly bytes: number;
  readonly height: number;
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
  readonly #anchors = new Map<string, Anchored>();
  #bytes = 0;
  #aliasBytes = 0;
  #deepest = 0;

  constructor(limits: DocumentLimits) {
    this.#limits = limits;
  }

  read(node: unknown, depth = 0): JsonValue {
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
    else if (!isSeq(node)) value = readScalar(node);
    else value = node.items.map((item) => this.read(item, depth + 1));

    if (node.anchor) {
      const [bytes, height] = [
        this.#bytes - bytesBefore,
        this.#deepest - depth,
      ];
      this.#anchors.set(node.anchor, { value, bytes, height });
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

  #readMap(map: YAMLMap, depth: number): JsonValue {
    const entries = new Map<string, JsonValue>();
    const own = new Set<string>();
    for (const pair of map.items) {
      const key = readKey(pair.key);
      const value = this.read(pair.value, depth);
      this.#bytes += key.length;
      if (key === '<<' && isScalar(pair.key) && pair.key.type === 'PLAIN') {
        mergeInto(entries, value, getOffset(pair.value));
        continue;
      }
      if (own.has(key)) throw duplicateKey(getOffset(pair.key), key);
      own.add(key);
      entries.set(key, value);
    }
    return Object.fromEntries(entries);
  }
}

function mergeInto(
  entries: Map<string, JsonValue>,
  merged: JsonValue,
  offset: number,
): void {
  const maps: readonly JsonValue[] = Array.isArray(merged) ? merged : [merged];
  for (const map of maps) {
    if (!isObject(map)) throw new ParseError(offset, '<< can merge only maps.');
    for (const [key, value] of Object.entries(map)) {
      if (!entries.has(key)) entries.set(key, value);
    }
  }
}

/** Keys stay as they are written: `1.10` does not become `1.1`. */
function readKey(node: unknown): string {
  if (!isScalar(node)) {
    throw new ParseError(getOffset(node), 'a key must be plain text.');
  }
  rejectPastedCharacters(node);
  return node.source ?? '';
}

function readScalar(node: Scalar): JsonValue {
  const { value, source = '' } = node;
  rejectPastedCharacters(node);
  if (typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value !== 'number') return null;
  if (!Number.isFinite(value)) {
    throw new ParseError(
      getOffset(node),
      'YAML reads this as a number that JSON cannot carry. If it is text, quote it.',
    );
  }
  if (/^[-+]?0\d/.test(source)) {
    throw new ParseError(
      getOffset(node),
      'YAML would drop the leading zero of this number. Quote it, or remove the zero.',
    );
  }
  return value;
}

/** What chat tools and word processors add would silently become content. */
function rejectPastedCharacters(node: Scalar): void {
  if (node.type !== 'PLAIN') return;
  const { source = '' } = node;
  if (/^[“‘„][^“”‘’]*[”’“]$/.test(source)) {
    throw new ParseError(
      getOffset(node),
      'this is in curly quotes, which YAML takes as part of the text. Use straight quotes.',
    );
  }
  if (/^[\s\u200b]|[\s\u200b]$|:\u00a0/.test(source)) {
    throw new ParseError(
      getOffset(node),
      'there is an invisible or non-breaking space here. Use a plain space, or quote the text.',
    );
  }
}
