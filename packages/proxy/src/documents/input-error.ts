/** Where something is in a file or an environment variable. */
export interface Place {
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

/** A message about a place in a user's input. */
export interface Finding extends Partial<Place> {
  readonly message: string;
  readonly severity?: 'error' | 'warning';
}

/** A user's mistake. It is shown as its findings, without a stack trace. */
export class InputError extends Error {
  override readonly name: string = 'InputError';
  readonly findings: readonly Finding[];

  constructor(...findings: Finding[]) {
    super(findings.map(formatFinding).join('\n'));
    this.findings = findings;
  }
}

/** `file:line:column: message`, as editors and terminals link it. */
export function formatFinding(finding: Finding): string {
  const { file, line, column, severity, message } = finding;
  const place = [file, line, column].filter((part) => part !== undefined);
  const text = severity === 'warning' ? `warning: ${message}` : message;
  return place.length > 0 ? `${place.join(':')}: ${text}` : text;
}

/** Returns a function that turns an offset in `text` into a place. */
export function placesIn(
  file: string,
  text: string,
): (offset: number) => Place {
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

export function byPlace(left: Finding, right: Finding): number {
  return (
    (left.file ?? '').localeCompare(right.file ?? '') ||
    (left.line ?? 0) - (right.line ?? 0)
  );
}
