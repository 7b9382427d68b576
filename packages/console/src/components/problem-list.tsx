import type { Problem } from '@flagrelay/core';
import type { JSX } from 'preact';
import { plural } from '../values.ts';

const maxShown = 50;

/** An environment's problems, including those that belong to no flag. */
export function ProblemList({
  problems,
}: {
  readonly problems: readonly Problem[];
}): JSX.Element | null {
  if (problems.length === 0) return null;
  const hasError = problems.some(({ severity }) => severity === 'error');
  const more = problems.length - maxShown;
  return (
    <details
      class={`notice ${hasError ? 'bad' : 'warn'}`}
      open={problems.length <= 5}
    >
      <summary>
        {plural(problems.length, hasError ? 'problem' : 'warning')}
      </summary>
      <ul>
        {problems.slice(0, maxShown).map(({ message }) => (
          <li>{message}</li>
        ))}
        {more > 0 && <li>And {more.toLocaleString('en')} more.</li>}
      </ul>
    </details>
  );
}
