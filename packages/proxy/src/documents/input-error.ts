import type { Problem as DocumentProblem } from '@flagrelay/core';

/** Where something is in a file or an environment variable. */
export interface Location {
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

/**
 * A mistake in a user's input. It is an error unless `severity` says otherwise,
 * and has a `path` or a location where those are known.
 */
export interface Problem extends Partial<DocumentProblem>, Partial<Location> {
  readonly message: string;
}

/** A user's mistake. It is shown as its problems, without a stack trace. */
export class InputError extends Error {
  override readonly name: string = 'InputError';
  readonly problems: readonly Problem[];

  constructor(...problems: Problem[]) {
    super(problems.map(formatProblem).join('\n'));
    this.problems = problems;
  }
}

/** `file:line:column: message`, as editors and terminals link it. */
export function formatProblem(problem: Problem): string {
  const { file, line, column, severity, message } = problem;
  const place = [file, line, column].filter((part) => part !== undefined);
  const text = severity === 'warning' ? `warning: ${message}` : message;
  return place.length > 0 ? `${place.join(':')}: ${text}` : text;
}

/** Returns a function that turns an offset in `text` into a location. */
export function createOffsetLocator(
  file: string,
  text: string,
): (offset: number) => Location {
  const starts = findLineStarts(text);
  return (offset) => {
    let [low, high] = [0, starts.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if ((starts[middle] ?? 0) <= offset) low = middle;
      else high = middle;
    }
    return { file, line: low + 1, column: offset - (starts[low] ?? 0) + 1 };
  };
}

/** Outside the heap, which a file of many short lines could fill. */
function findLineStarts(text: string): Uint32Array {
  let count = 1;
  for (let at = 0; (at = text.indexOf('\n', at) + 1) > 0;) count++;
  let start = 0;
  return new Uint32Array(count).map((_, line) =>
    line === 0 ? 0 : (start = text.indexOf('\n', start) + 1),
  );
}

export function compareLocations(left: Problem, right: Problem): number {
  return (
    (left.file ?? '').localeCompare(right.file ?? '') ||
    (left.line ?? 0) - (right.line ?? 0)
  );
}
