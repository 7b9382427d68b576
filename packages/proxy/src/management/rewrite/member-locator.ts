// After an edit to one flag, the file is not parsed again. Its problems still need
// their lines, so only the flags that have problems are.
import type { Path } from '@flagrelay/core';
import { decode } from '../../documents/decode.ts';
import { createOffsetLocator } from '../../documents/input-error.ts';
import type { Locate, RawFile } from '../../documents/parse.ts';
import { ParseError } from '../../documents/syntax.ts';
import { yaml } from '../../documents/yaml.ts';

/** Beyond this much text, a problem gets the line of its flag's key. */
const maxParsedLength = 20_000;

interface Span {
  readonly start: number;
  end: number;
}

/** Finds places in YAML whose top two levels are in block style. */
export function createMemberLocator({ name, bytes }: RawFile): Locate {
  const text = decode(name, bytes);
  const spans = indexMembers(text);
  const placeAt = createOffsetLocator(name, text);
  let parsedLength = 0;
  return (path, inKey = false) => {
    const member = spans.get(toId(path.slice(0, 2)));
    const span = member ?? spans.get(toId(path.slice(0, 1)));
    if (!span) return { file: name };
    const lines = text.slice(span.start, span.end);
    const keyAt = lines.search(/\S/);
    const canParse = member && parsedLength + lines.length <= maxParsedLength;
    if (!canParse || path.length < 2) return placeAt(span.start + keyAt);
    parsedLength += lines.length;
    try {
      return placeAt(span.start + yaml.index(lines)(path.slice(1), inKey));
    } catch (error) {
      if (!(error instanceof ParseError)) throw error;
      return placeAt(span.start + keyAt);
    }
  };
}

/** The lines of each top-level key, and of each key right under one. */
function indexMembers(text: string): Map<string, Span> {
  const spans = new Map<string, Span>();
  let section = '';
  let depth: number | undefined;
  let last: Span | undefined;
  const keyLines = /^( *)(?![\s#])(["']?)(.+?)\2:(?=\s|$)/gm;
  for (const { 1: indent = '', 3: key = '', index } of text.matchAll(
    keyLines,
  )) {
    if (indent === '') [section, depth] = [key, undefined];
    else if (indent.length !== (depth ??= indent.length)) continue;
    if (last) last.end = index;
    last = { start: index, end: text.length };
    spans.set(toId(indent === '' ? [key] : [section, key]), last);
  }
  return spans;
}

function toId(path: Path): string {
  return path.join('\n');
}
