import type { JSX } from 'preact';
import type { Series } from '../api.ts';
import { plural } from '../values.ts';

const colours = 6;
const compact = new Intl.NumberFormat('en', { notation: 'compact' });

/** A variant has one colour wherever it is drawn: by its place among the flag's. */
export function pickColour(name: string, variants: readonly string[]): string {
  const index = variants.indexOf(name);
  return index === -1 ? 'series-other' : `series-${index % colours}`;
}

interface ChartProps {
  readonly series: Series | undefined;
  readonly variants: readonly string[];
  readonly hasLegend?: boolean;
}

/** The evaluations of the last five minutes, stacked by variant. */
export function Chart({
  series = {},
  variants,
  hasLegend,
}: ChartProps): JSX.Element {
  const sum = (counts: readonly number[]): number =>
    counts.reduce((a, b) => a + b, 0);
  const rows = Object.entries(series).sort(
    ([a], [b]) => variants.indexOf(a) - variants.indexOf(b),
  );
  const names =
    variants.length > 0 ? variants : rows.map(([name]) => name).sort();
  const totals =
    rows[0]?.[1].map((_, step) =>
      sum(rows.map(([, counts]) => counts[step] ?? 0)),
    ) ?? [];
  const peak = Math.max(0, ...totals);
  if (peak === 0) return <span class="muted idle">No recent evaluations</span>;

  const summary = rows
    .map(([name, counts]) => `${name}: ${sum(counts)}`)
    .join(', ');
  const stacked = totals.map(() => 0);
  return (
    <span class={hasLegend ? 'chart large' : 'chart'} title={summary}>
      <svg
        viewBox={`0 0 ${totals.length} 1`}
        preserveAspectRatio="none"
        role="img"
        aria-label={`${plural(sum(totals), 'evaluation')} in five minutes. ${summary}`}
      >
        {rows.map(([name, counts]) => (
          <g class={pickColour(name, names)}>
            {counts.map((count, step) => {
              const top = (stacked[step] = (stacked[step] ?? 0) + count / peak);
              return (
                count > 0 && (
                  <rect
                    x={step + 0.1}
                    width={0.8}
                    y={1 - top}
                    height={count / peak}
                  />
                )
              );
            })}
          </g>
        ))}
      </svg>
      {hasLegend ? (
        <span class="legend">
          {rows.map(([name, counts]) => (
            <span>
              <i class={`swatch ${pickColour(name, names)}`} />
              {name} <b>{compact.format(sum(counts))}</b>
            </span>
          ))}
        </span>
      ) : (
        <span class="count">{compact.format(sum(totals))}</span>
      )}
    </span>
  );
}
