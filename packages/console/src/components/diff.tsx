import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { diffLines, toLines, type Line } from '../difference.ts';
import type { Maybe } from '../values.ts';

const contextLines = 3;
const maxLines = 400;

/** What changed between two definitions, with a little of what did not. */
export function Diff({
  before,
  after,
}: {
  readonly before: Maybe;
  readonly after: Maybe;
}): JSX.Element {
  const lines = useMemo(
    () => abridge(diffLines(toLines(before), toLines(after))),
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
      <span>{toLines(value).join('\n')}</span>
    </pre>
  );
}

function abridge(lines: readonly Line[]): Line[] {
  const gap: Line = { mark: ' ', text: '⋯' };
  const isNear = (index: number): boolean =>
    lines
      .slice(Math.max(0, index - contextLines), index + contextLines + 1)
      .some(({ mark }) => mark !== ' ');
  const shown = lines
    .map((line, index) => (isNear(index) ? line : gap))
    .filter((line, index, all) => line !== gap || all[index - 1] !== gap);
  if (shown.length <= maxLines) return shown;
  return [
    ...shown.slice(0, maxLines),
    { mark: ' ', text: `⋯ and ${shown.length - maxLines} more lines` },
  ];
}
