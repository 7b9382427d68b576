import type { Path } from '@flagrelay/core';
import { isMap, isNode, isScalar, isSeq } from 'yaml';
import { memoize } from '../memoize.ts';
import { getOffset } from './yaml-reader.ts';

/**
 * Where a YAML value and all within it were written. It is plain JSON, so it can
 * leave a thread, and far smaller than the tree. `null` is a value left out.
 */
export type Outline = Branch | number | null;

interface Branch {
  readonly at: number;
  readonly items?: readonly Outline[];
  readonly members?: readonly Member[];
}

type Member = readonly [key: string, keyAt: number, value: Outline];

/** Takes the contents of each document in a file, as `YamlReader` does. */
export function buildFileOutline(roots: readonly unknown[]): Outline {
  return roots.length > 1
    ? { at: 0, items: roots.map(buildOutline) }
    : buildOutline(roots[0]);
}

function buildOutline(node: unknown): Outline {
  if (!isNode(node)) return null;
  const at = getOffset(node);
  if (isSeq(node)) return { at, items: node.items.map(buildOutline) };
  if (!isMap(node)) return at;
  const members = node.items.map(({ key, value }): Member => {
    const name = isScalar(key) ? key.source : undefined;
    return [name ?? '', getOffset(key), buildOutline(value)];
  });
  return { at, members };
}

function getStart(outline: Outline): number | undefined {
  return typeof outline === 'number' ? outline : outline?.at;
}

/** As `Syntax.index`. */
export function indexOutline(
  root: Outline,
): (path: Path, inKey: boolean) => number {
  const indexMembers = memoize(
    ({ members }: Branch) => new Map(members?.map((it) => [it[0], it])),
  );
  return (path, inKey) => {
    let outline = root;
    let nearest = getStart(root) ?? 0;
    for (const step of path) {
      if (outline === null || typeof outline === 'number') return nearest;
      const member = indexMembers(outline).get(String(step));
      outline = member?.[2] ?? outline.items?.[Number(step)] ?? null;
      nearest = member?.[1] ?? getStart(outline) ?? nearest;
    }
    return inKey ? nearest : (getStart(outline) ?? nearest);
  };
}
