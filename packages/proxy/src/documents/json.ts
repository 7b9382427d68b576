import { parseTree, printParseErrorCode, visit, type Node } from 'jsonc-parser';
import { memoize } from '../memoize.ts';
import { checkHeapLimit, countValues } from './heap-limit.ts';
import { findJsonSpellings } from './long-numbers.ts';
import { parseJson, parsePlainJson } from './plain-json.ts';
import { duplicateKey, ParseError, tooDeep, type Syntax } from './syntax.ts';

const lenient = { allowTrailingComma: true, allowEmptyContent: true };

/** JSON, with comments and trailing commas allowed. */
export const json: Syntax = {
  parse(text, limits, onSlip) {
    const value = parsePlainJson(text, limits.nesting);
    if (value !== undefined)
      return { value, json: text, spellings: findJsonSpellings(text) };
    // This parser keeps something for each key, escape and comment.
    checkHeapLimit(text, countValues(text, ':\\/'));
    const open: Set<string>[] = [];
    // What must go for the text to be plain JSON, as offsets and lengths.
    const extras: [number, number][] = [];
    const repeated = new Set<string>();
    let comma: number | undefined;
    const begin = (offset: number): void => {
      comma = undefined;
      if (open.push(new Set()) > limits.nesting) throw tooDeep(offset, limits);
    };
    const end = (): void => {
      if (comma !== undefined) extras.push([comma, 1]);
      comma = undefined;
      open.pop();
    };
    visit(
      text,
      {
        onObjectBegin: begin,
        onArrayBegin: begin,
        onObjectEnd: end,
        onArrayEnd: end,
        onObjectProperty(key, offset) {
          if (open.at(-1)?.has(key)) {
            const { message } = duplicateKey(offset, key);
            onSlip({ kind: 'repeatedKey', offset, message });
            repeated.add(key);
          }
          open.at(-1)?.add(key);
        },
        onLiteralValue(literal, offset) {
          comma = undefined;
          if (literal === Infinity || literal === -Infinity) {
            throw new ParseError(offset, 'this number is too large.');
          }
        },
        onSeparator(character, offset) {
          if (character === ',') comma = offset;
        },
        onComment(offset, length) {
          extras.push([offset, length]);
        },
        onError(code, offset) {
          const cause = describe(printParseErrorCode(code), text[offset]);
          throw new ParseError(offset, `this is not valid JSON: ${cause}.`);
        },
      },
      lenient,
    );
    const plain = removeRanges(text, extras);
    if (plain.trim() === '') return { value: null };
    checkHeapLimit(plain);
    // Other nodes parse the snapshot's text, and would refuse a repeated key.
    return {
      value: parseJson(plain),
      ...(repeated.size === 0 && { json: plain }),
      spellings: findJsonSpellings(plain),
    };
  },

  index(text) {
    checkHeapLimit(text, countValues(text, '{[,:\\'));
    const root = parseTree(text, [], lenient);
    const indexProperties = memoize(
      (node: Node) =>
        new Map<unknown, Node>(
          node.children?.map((child) => [child.children?.[0]?.value, child]),
        ),
    );
    return (path, inKey) => {
      let node = root;
      let nearest = root?.offset ?? 0;
      for (const step of path) {
        const child =
          node?.type === 'object'
            ? indexProperties(node).get(String(step))
            : node?.children?.[Number(step)];
        if (!child) return nearest;
        nearest = child.offset;
        node = child.type === 'property' ? child.children?.[1] : child;
      }
      return inKey ? nearest : (node?.offset ?? nearest);
    };
  },
};

function removeRanges(text: string, ranges: [number, number][]): string {
  let kept = '';
  let from = 0;
  for (const [offset, length] of ranges.sort(([a], [b]) => a - b)) {
    kept += text.slice(from, offset);
    from = offset + length;
  }
  return kept + text.slice(from);
}

function describe(code: string, character: string | undefined): string {
  if (character === undefined) return 'the text ends too early';
  if (/['‘“]/.test(character)) return 'text needs straight double quotes';
  if (character > '~') {
    const point = character.charCodeAt(0).toString(16).padStart(4, '0');
    return `unexpected character U+${point.toUpperCase()}`;
  }
  if (code === 'InvalidSymbol') {
    return 'a word without quotes can only be true, false or null';
  }
  return code.replace(/(?<=.)[A-Z]/g, ' $&').toLowerCase();
}
