import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../support/process.ts';

const fence = /^( *)```(\w*).*\n([^]*?)^\1```$/gm;

/** A Markdown file, as its code blocks and the prose around them. */
export function readPage(name: string) {
  const text = readFileSync(join(root, name), 'utf8');
  const blocks = [...text.matchAll(fence)].map((match) => ({
    place: `${name}:${text.slice(0, match.index).split('\n').length}`,
    language: match[2],
    code: match[3].replace(new RegExp(`^${match[1]}`, 'gm'), ''),
  }));
  return { name, blocks, prose: text.replace(fence, '') };
}

export type Page = ReturnType<typeof readPage>;

export const pages = [
  'README.md',
  ...readdirSync(join(root, 'docs'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
].map(readPage);

/** The targets of a page's links and images, without those on other hosts. */
export function linksOf({ prose }: Page) {
  const link = /\]\(([^)\s]+)|^\[[^\]]+\]: (\S+)|(?:src|href)="([^"]+)"/gm;
  return [...prose.replace(/`[^`\n]*`/g, '').matchAll(link)]
    .map(([, inline, defined, html]) => inline ?? defined ?? html)
    .filter((target) => !/^\w+:/.test(target));
}

/** The anchors that GitHub gives a page's headings. */
export function anchorsOf({ prose }: Page) {
  const anchors = new Set<string>();
  for (const [, heading] of prose.matchAll(/^#+ (.+)$/gm)) {
    const slug = heading
      .replace(/\]\([^)]*\)/g, '')
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-');
    let anchor = slug;
    for (let count = 1; anchors.has(anchor); count++)
      anchor = `${slug}-${count}`;
    anchors.add(anchor);
  }
  return anchors;
}

/** A page's shell commands, each with the comment lines that follow it. */
export function commandsOf({ blocks }: Page) {
  return blocks
    .filter(({ language }) => ['sh', 'bash', 'console'].includes(language))
    .flatMap(({ code }) => [
      ...code
        .replaceAll('\\\n', ' ')
        .matchAll(/^(?:\$ )?(\w.*)\n((?:# .*\n)*)/gm),
    ])
    .map(([, line, comments]) => ({
      line,
      output: comments.replace(/^# /gm, '').trim(),
    }));
}

/** The words of a line's first command. No shell runs, so nothing else does. */
export function wordsOf(line: string, valueOf: (name: string) => string) {
  const words = line.match(/(?:'[^']*'|"(?:\\.|[^"\\])*"|[^\s'"])+/g) ?? [];
  const end = words.findIndex((word) => /^[#|>&;]/.test(word));
  const expand = (text: string) =>
    text.replace(
      /\\(["$\\])|\$\{?(\w+)\}?/g,
      (_, escaped, name) => escaped ?? valueOf(name),
    );
  return (end === -1 ? words : words.slice(0, end)).map((word) =>
    word.replace(
      /'([^']*)'|"((?:\\.|[^"\\])*)"|([^'"]+)/g,
      (_, single, double, bare) => single ?? expand(double ?? bare),
    ),
  );
}
