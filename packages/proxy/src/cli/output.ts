import { formatProblem, type InputError } from '../documents/input-error.ts';
import { printable } from '../printable.ts';

interface Output {
  write(text: string): unknown;
}

export function print(
  lines: readonly string[],
  output: Output = process.stdout,
): void {
  output.write(lines.map((line) => `${printable(line)}\n`).join(''));
}

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value, undefined, 2)}\n`);
}

export function printError(
  { problems }: Pick<InputError, 'problems'>,
  output: Output = process.stderr,
): void {
  print(problems.map(formatProblem), output);
}

/** Lines with their cells in columns. */
export function table(rows: readonly (readonly string[])[]): string[] {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [column, { length }] of row.entries()) {
      widths[column] = Math.max(widths[column] ?? 0, Math.min(length, 40));
    }
  }
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
