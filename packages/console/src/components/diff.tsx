import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { differenceOf, linesOf, type Line } from '../difference.ts';
import type { Maybe } from '../values.ts';

const contextLines = 3;
const mostLines = 400;

/** What changed between two definitions, with a little of what did not. */
export function Diff({
  before,
  after,
}: {
  readonly before: Maybe;
  readonly after: Maybe;
}): JSX.Element {
  const lines = useMemo(
    () => abridged(differenceOf(linesOf(before), linesOf(after))),
    [before, after],
  );
  return (
    <pre class="code" tabIndex={0}>
      {lines.map(({ mark, text }) => {
        const Tag = mark === '+' ? 'ins' : mark === '-' ? 'del' : 'span';
        return <Tag>{`${mark} ${text}\n`}</Tag>;
      })}
    </pre>
  );
}

export function Definition({ value }: { readonly value: Maybe }): JSX.Element {
  return (
    <pre class="code whole" tabIndex={0}>
      <span>{linesOf(value).join('\n')}</span>
    </pre>
  );
}

function abridged(lines: readonly Line[]): Line[] {
  const gap: Line = { mark: ' ', text: '⋯' };
  const isNear = (index: number): boolean =>
    lines
      .slice(Math.max(0, index - contextLines), index + contextLines + 1)
      .some(({ mark }) => mark !== ' ');
  const shown = lines
    .map((line, index) => (isNear(index) ? line : gap))
    .filter((line, index, all) => line !== gap || all[index - 1] !== gap);
  if (shown.length <= mostLines) return shown;
  return [
    ...shown.slice(0, mostLines),
    { mark: ' ', text: `⋯ and ${shown.length - mostLines} more lines` },
  ];
}
