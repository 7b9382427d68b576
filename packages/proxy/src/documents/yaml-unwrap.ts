// YAML 1.2 wants the lines that continue brackets or quotes to be indented, and Go does not.
import { isCollection, isScalar, visit, type Document } from 'yaml';

const token =
  /"[^"\\]*(?:\\[^][^"\\]*)*"|(?:'[^']*')+|#.*|\s+|[[\]{},:]|[^\s[\]{},:]+(?: +[^\s[\]{},:#][^\s[\]{},:]*)*/y;

/**
 * Puts the brackets or quotes around `offset` on one line. The text keeps its
 * length, so that positions in it still point into the file.
 */
export function unwrap(
  text: string,
  document: Document.Parsed,
  offset: number,
): string | undefined {
  const start = findStart(document, offset);
  if (start === undefined) return undefined;
  let joined = '';
  let depth = 0;
  do {
    token.lastIndex = start + joined.length;
    const found = token.exec(text)?.[0];
    if (found === undefined) return undefined;
    if (found === '[' || found === '{') depth++;
    if (found === ']' || found === '}') depth--;
    const kept = /^[\s#]/.test(found) ? '' : fold(found);
    // A blank line in quotes is a line break, which one line cannot always hold.
    if (kept.includes('\n')) return undefined;
    joined += kept.padEnd(found.length);
  } while (depth > 0);
  const result =
    text.slice(0, start) + joined + text.slice(start + joined.length);
  return result === text ? undefined : result;
}

function fold(quoted: string): string {
  if (/\n\s*\n|\\\r?\n/.test(quoted)) return quoted;
  return quoted
    .split('\n')
    .map((line, index, { length }) => {
      const rest = index > 0 ? line.trimStart() : line;
      return index < length - 1 ? rest.trimEnd() : rest;
    })
    .join(' ');
}

/** The start of the last outermost brackets or quotes before `offset`. */
function findStart(
  document: Document.Parsed,
  offset: number,
): number | undefined {
  let start: number | undefined;
  visit(document, {
    Node(_key, node) {
      const at = node.range?.[0] ?? offset;
      if (at >= offset) return visit.SKIP;
      const isWrapped = isScalar(node)
        ? node.type?.startsWith('QUOTE')
        : isCollection(node) && node.flow;
      if (!isWrapped) return undefined;
      start = at;
      return visit.SKIP;
    },
  });
  return start;
}
