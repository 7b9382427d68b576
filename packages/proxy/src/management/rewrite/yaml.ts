// Edits YAML by splicing its text. Printing the tree again would lose the
// spacing, the alignment of comments and the line breaks of untouched flags.
import { isDeepStrictEqual } from 'node:util';
import {
  isList,
  isObject,
  type JsonObject,
  type JsonValue,
} from '@flagrelay/core';
import {
  Document,
  isCollection,
  isMap,
  isNode,
  isScalar,
  isSeq,
  visit,
  type Node,
  type Pair,
  type YAMLMap,
  type YAMLSeq,
} from 'yaml';
import { getOffset } from '../../documents/yaml-reader.ts';
import { parseYaml } from '../../documents/yaml.ts';
import { quoteAmbiguous, type Keys } from './yaml-quoting.ts';

interface Splice {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

type List = readonly JsonValue[];

/** Changes `text`, which reads as `before`, to read as `after`. */
export function rewriteYaml(
  text: string,
  before: JsonValue,
  after: JsonValue,
): string {
  const source = text.endsWith('\n') ? text : `${text}\n`;
  const editor = new YamlEditor(source);
  const splices = editor.within(parseYaml(source)?.contents, before, after, []);
  return splices ? editor.apply(splices) : editor.block(after, 0, []);
}

class YamlEditor {
  readonly #text: string;
  readonly #indent: number;

  constructor(text: string) {
    this.#text = text;
    this.#indent = /^( +)[^\s#-]/m.exec(text)?.[1]?.length ?? 2;
  }

  apply(splices: readonly Splice[], from = 0, to = this.#text.length): string {
    let result = '';
    let at = from;
    for (const { start, end, text } of splices.toSorted(
      (a, b) => a.start - b.start || a.end - b.end,
    )) {
      result += this.#text.slice(at, start) + text;
      at = end;
    }
    return result + this.#text.slice(at, to);
  }

  /** The splices inside `node`, or `undefined` if it must be replaced whole. */
  within(
    node: unknown,
    before: JsonValue | undefined,
    after: JsonValue,
    keys: Keys,
  ): Splice[] | undefined {
    if (isDeepStrictEqual(before, after)) return [];
    if (isMap(node) && isObject(before) && isObject(after)) {
      return node.flow
        ? this.#flowMap(node, before, after, keys)
        : this.#blockMap(node, before, after, keys);
    }
    if (isSeq(node) && isList(before) && isList(after)) {
      return node.flow
        ? this.#flowList(node, before, after, keys)
        : this.#blockList(node, before, after, keys);
    }
    const isInline =
      isScalar(node) && node.source && !node.type?.startsWith('BLOCK');
    return isInline && typeof after !== 'object'
      ? [this.#inline(node, after, keys)]
      : undefined;
  }

  /** `value` on lines of its own, starting at `column`. Short lists of scalars share a line. */
  block(value: JsonValue, column: number, keys: Keys): string {
    const document = new Document(value, { aliasDuplicateObjects: false });
    quoteAmbiguous(document, keys);
    visit(document, {
      Seq(key, list) {
        list.flow =
          key !== null && list.items.length <= 8 && list.items.every(isScalar);
      },
    });
    return document
      .toString({
        indent: this.#indent,
        lineWidth: 0,
        flowCollectionPadding: false,
        doubleQuotedAsJSON: true,
      })
      .replace(/^(?=.)/gm, ' '.repeat(column));
  }

  #blockMap(
    map: YAMLMap,
    before: JsonObject,
    after: JsonObject,
    keys: Keys,
  ): Splice[] | undefined {
    const pairs = new Map(map.items.map((pair) => [readKey(pair), pair]));
    const [first] = map.items;
    const last = map.items.at(-1);
    const lostInherited = Object.keys(before).some(
      (key) => !pairs.has(key) && !Object.hasOwn(after, key),
    );
    if (!first || !last || lostInherited || Object.keys(after).length === 0)
      return undefined;
    const keyStart = getOffset(first.key);
    const column = keyStart - this.#lineStart(keyStart);

    const splices: Splice[] = [];
    for (const [key, pair] of pairs) {
      if (!Object.hasOwn(before, key)) continue;
      const value = Object.hasOwn(after, key) ? after[key] : undefined;
      const [start, end] = [getOffset(pair.key), this.#endOfPair(pair)];
      if (value !== undefined) {
        const inside = this.within(pair.value, before[key], value, [
          ...keys,
          key,
        ]);
        splices.push(...(inside ?? [this.#replace(pair, value, column, keys)]));
      } else if (
        this.#text.slice(this.#lineStart(start), start).trim() === ''
      ) {
        splices.push({
          start: this.#withCommentsAbove(start, true),
          end,
          text: '',
        });
      } else {
        // It shares its line with the dash of a list.
        return undefined;
      }
    }

    const lastStart = this.#withCommentsAbove(getOffset(last.key), false);
    const gap =
      this.#text.endsWith('\n\n', lastStart) && last !== first ? '\n' : '';
    const end = this.#endOfPair(last);
    for (const [key, value] of Object.entries(after)) {
      const isKept =
        pairs.has(key) ||
        (Object.hasOwn(before, key) && isDeepStrictEqual(before[key], value));
      if (!isKept)
        splices.push({
          start: end,
          end,
          text: gap + this.block({ [key]: value }, column, keys),
        });
    }
    return splices;
  }

  /** A value in flow style stays in it, unless it was just an empty `{}` or `[]`. */
  #replace(pair: Pair, value: JsonValue, column: number, keys: Keys): Splice {
    const node = pair.value;
    if (isCollection(node) && node.flow && node.items.length > 0)
      return this.#inline(node, value, [...keys, readKey(pair)]);
    const text = this.block(
      { [readKey(pair)]: value },
      column,
      keys,
    ).trimStart();
    return { start: getOffset(pair.key), end: this.#endOfPair(pair), text };
  }

  /** Items that only move take their text and comments along. */
  #blockList(
    list: YAMLSeq,
    before: List,
    after: List,
    keys: Keys,
  ): Splice[] | undefined {
    const listStart = getOffset(list);
    const column = listStart - this.#lineStart(listStart);
    const sharesLine =
      this.#text.slice(listStart - column, listStart).trim() !== '';
    if (after.length === 0 || sharesLine) return undefined;
    const start = this.#withCommentsAbove(listStart, false);
    const ends = list.items.map((item) => this.#endOfLine(item));
    const startOfItem = (index: number): number => ends[index - 1] ?? start;

    const unused = new Map<string, number[]>();
    for (const [index, item] of before.entries()) {
      const json = JSON.stringify(item);
      unused.set(json, [...(unused.get(json) ?? []), index]);
    }
    const origins = after.map((item) =>
      unused.get(JSON.stringify(item))?.shift(),
    );
    const edited = [...unused.values()].flat().sort((a, b) => b - a);

    const chunks = after.map((item, position) => {
      const index = origins[position] ?? edited.pop();
      if (index === undefined) return this.block([item], column, keys);
      const splices =
        origins[position] === undefined
          ? this.within(list.items[index], before[index], item, keys)
          : [];
      return splices
        ? this.apply(splices, startOfItem(index), ends[index])
        : this.block([item], column, keys);
    });
    return [{ start, end: ends.at(-1) ?? start, text: chunks.join('') }];
  }

  #flowMap(
    map: YAMLMap,
    before: JsonObject,
    after: JsonObject,
    keys: Keys,
  ): Splice[] | undefined {
    const written = map.items.map(readKey);
    if (!isDeepStrictEqual(written.toSorted(), Object.keys(after).sort()))
      return undefined;
    return this.#flowItems(
      map.items.map((pair) => [
        pair.value,
        before[readKey(pair)],
        after[readKey(pair)] ?? null,
        [...keys, readKey(pair)],
      ]),
    );
  }

  #flowList(
    list: YAMLSeq,
    before: List,
    after: List,
    keys: Keys,
  ): Splice[] | undefined {
    if (before.length !== after.length) return undefined;
    return this.#flowItems(
      list.items.map((item, index) => [
        item,
        before[index],
        after[index] ?? null,
        keys,
      ]),
    );
  }

  #flowItems(
    items: [unknown, JsonValue | undefined, JsonValue, Keys][],
  ): Splice[] | undefined {
    const splices: Splice[] = [];
    for (const [node, before, after, keys] of items) {
      if (!isNode(node)) return undefined;
      splices.push(
        ...(this.within(node, before, after, keys) ?? [
          this.#inline(node, after, keys),
        ]),
      );
    }
    return splices;
  }

  /** Puts `value` on one line in the place of `node`, with the same kind of quotes. */
  #inline(node: Node, value: JsonValue, keys: Keys): Splice {
    const [start = 0, end = 0] = node.range ?? [];
    // Inside a list, the library quotes whatever would break a flow collection.
    const document = new Document([value], {
      flow: true,
      aliasDuplicateObjects: false,
    });
    const item: unknown = document.get(0, true);
    if (isScalar(node) && isScalar(item) && typeof value === 'string') {
      item.type = node.type;
    }
    quoteAmbiguous(document, keys);
    const flowCollectionPadding = this.#text[start + 1] === ' ';
    const list = document.toString({
      lineWidth: 0,
      flowCollectionPadding,
      blockQuote: false,
      doubleQuotedAsJSON: true,
    });
    return { start, end, text: list.trim().slice(1, -1).trim() };
  }

  #lineStart(offset: number): number {
    return offset === 0 ? 0 : this.#text.lastIndexOf('\n', offset - 1) + 1;
  }

  #endOfPair({ key, value }: Pair): number {
    return this.#endOfLine(
      isScalar(value) && value.range?.[0] === value.range?.[1]
        ? key
        : (value ?? key),
    );
  }

  /** Just past the line on which the node's last value ends. */
  #endOfLine(node: unknown): number {
    if (isMap(node) && !node.flow) {
      const last = node.items.at(-1);
      if (last) return this.#endOfPair(last);
    }
    if (isSeq(node) && !node.flow) return this.#endOfLine(node.items.at(-1));
    const end = isNode(node) ? (node.range?.[1] ?? 0) : 0;
    return this.#text.indexOf('\n', end - 1) + 1;
  }

  /** The start of a line, or of the comment right above it, and maybe of one blank line. */
  #withCommentsAbove(offset: number, withBlank: boolean): number {
    let start = this.#lineStart(offset);
    const indent = ' '.repeat(offset - start);
    const above = (): number => this.#lineStart(start - 1);
    while (start > 0 && this.#text.startsWith(`${indent}#`, above()))
      start = above();
    return withBlank && this.#text.endsWith('\n\n', start) ? start - 1 : start;
  }
}

function readKey({ key }: Pair): string {
  return isScalar(key) ? (key.source ?? '') : '';
}
