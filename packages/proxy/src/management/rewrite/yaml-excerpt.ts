// Parsing 2,000 flags of YAML takes over a second, so an edit to one flag parses
// only that flag's lines. The `edit` benchmark shows the gain.

/** One member of a top-level map, as a YAML document of its own. */
export interface Excerpt {
  /** The line that opens the map, followed by the member's lines. */
  readonly text: string;
  /**
   * The whole file with an edited excerpt in place of this one, or `undefined` if
   * it would no longer line up with its neighbors.
   */
  replaceWith(edited: string): string | undefined;
}

/**
 * Cuts `section.key` out of valid YAML. In block style, indentation alone shows
 * where a member ends, and only an anchor lets other lines depend on it. For any
 * other layout, this returns `undefined`.
 */
export function findExcerpt(
  text: string,
  section: string,
  key: string,
): Excerpt | undefined {
  const lines = text.split('\n');
  const findLine = (from: number, test: (line: string) => boolean): number => {
    const index = lines.findIndex((line, at) => at >= from && test(line));
    return index === -1 ? lines.length : index;
  };
  const isContent = (line: string): boolean => !/^[ \t]*(#|$)/.test(line);
  const root = lines.find((line) => isContent(line) && line !== '---');
  if (!/^[\w$"']/.test(root ?? '')) return undefined;

  const header = findLine(
    0,
    (line) => line.replace(/ +(#.*)?$/, '') === `${section}:`,
  );
  const firstMember = lines[findLine(header + 1, isContent)] ?? '';
  if (!/^ +[\w"']/.test(firstMember)) return undefined;
  const depth = measureIndent(firstMember);
  const sectionEnd = findLine(header + 1, (line) => /^[^\s#]/.test(line));
  const starts = [key, `"${key}"`, `'${key}'`].map(
    (written) => `${' '.repeat(depth)}${written}:`,
  );
  const isKeyLine = (line: string): boolean =>
    starts.some((start) => `${line} `.startsWith(`${start} `));
  const start = findLine(header + 1, isKeyLine);
  if (start >= sectionEnd) return undefined;
  const end = findLine(
    start + 1,
    (line) => isContent(line) && measureIndent(line) <= depth,
  );

  const joinLines = (from: number, to: number): string =>
    lines.slice(from, to).join('\n') + (to < lines.length ? '\n' : '');
  const opening = joinLines(header, header + 1);
  const member = joinLines(start, end);
  if (/(?<!\w)&\S/.test(member)) return undefined;
  return {
    text: opening + member,
    replaceWith(edited) {
      const editedMember = edited.slice(opening.length);
      const [keyLine = ''] = editedMember.split('\n', 1);
      return edited.startsWith(opening) && isKeyLine(keyLine)
        ? joinLines(0, start) + editedMember + joinLines(end, lines.length)
        : undefined;
    },
  };
}

function measureIndent(line: string): number {
  return line.search(/[^ ]|$/);
}
