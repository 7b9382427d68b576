import { isObject } from '@flagrelay/core';
import { isList, type Maybe } from './values.ts';

export interface Line {
  readonly mark: ' ' | '-' | '+';
  readonly text: string;
}

/** A definition as indented lines, in the manner of YAML. */
export function toLines(value: Maybe): string[] {
  if (value === undefined) return [];
  const nested = (item: Maybe): boolean =>
    typeof item === 'object' && Object.keys(item ?? {}).length > 0;
  if (!nested(value)) {
    const isWord =
      typeof value === 'string' &&
      /^[a-z@$](?:[^\n:#]*\S)?$/i.test(value) &&
      !/^(true|false|null)$/.test(value);
    return [isWord ? value : JSON.stringify(value)];
  }
  if (isList(value)) {
    return value.flatMap((item) =>
      toLines(item).map((line, index) => `${index === 0 ? '-' : ' '} ${line}`),
    );
  }
  return Object.entries(isObject(value) ? value : {}).flatMap(([key, item]) =>
    nested(item)
      ? [`${key}:`, ...toLines(item).map((line) => `  ${line}`)]
      : `${key}: ${toLines(item).join()}`,
  );
}

// Past this, finding the fewest changes would freeze the page.
const maxComparisons = 4_000_000;

/** The lines of both, marked as kept, removed or added. */
export function diffLines(
  before: readonly string[],
  after: readonly string[],
): Line[] {
  const shorter = Math.min(before.length, after.length);
  let head = 0;
  while (head < shorter && before[head] === after[head]) head++;
  let tail = 0;
  while (tail < shorter - head && before.at(-1 - tail) === after.at(-1 - tail))
    tail++;
  const kept = (text: string): Line => ({ mark: ' ', text });
  return [
    ...before.slice(0, head).map(kept),
    ...align(
      before.slice(head, before.length - tail),
      after.slice(head, after.length - tail),
    ),
    ...before.slice(before.length - tail).map(kept),
  ];
}

function align(before: readonly string[], after: readonly string[]): Line[] {
  const width = after.length + 1;
  const isSmall = before.length * width <= maxComparisons;
  // How many lines the two have in common from each pair of places on.
  const common = new Uint32Array(isSmall ? (before.length + 1) * width : 0);
  const at = (i: number, j: number): number => common[i * width + j] ?? 0;
  for (let i = before.length - 1; isSmall && i >= 0; i--) {
    for (let j = after.length - 1; j >= 0; j--) {
      common[i * width + j] =
        before[i] === after[j]
          ? at(i + 1, j + 1) + 1
          : Math.max(at(i + 1, j), at(i, j + 1));
    }
  }
  const lines: Line[] = [];
  for (let i = 0, j = 0; i < before.length || j < after.length;) {
    const [old, next] = [before[i], after[j]];
    const isRemoved =
      old !== undefined && (next === undefined || at(i + 1, j) >= at(i, j + 1));
    const mark = old === next ? ' ' : isRemoved ? '-' : '+';
    lines.push({ mark, text: (mark === '+' ? next : old) ?? '' });
    if (mark !== '+') i++;
    if (mark !== '-') j++;
  }
  return lines;
}
