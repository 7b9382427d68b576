/** Runs one round and gives its figure, such as operations a second. */
export type Round = () => number | Promise<number>;

/**
 * Runs the contenders in turn, and gives each one's figures in the order of the
 * rounds. Taking turns, each round starting with the next contender, spreads the
 * machine's other work over all of them. Warm-up rounds are not counted.
 */
export async function alternate<Name extends string>(
  contenders: Record<Name, Round>,
  { rounds = 9, warmUps = 1 } = {},
): Promise<Record<Name, number[]>> {
  const entries = Object.entries<Round>(contenders);
  const figures: Record<string, number[]> = {};
  for (let round = 0; round < warmUps + rounds; round++) {
    const first = round % entries.length;
    const order = [...entries.slice(first), ...entries.slice(0, first)];
    for (const [name, run] of order) {
      const figure = await run();
      if (round >= warmUps) (figures[name] ??= []).push(figure);
    }
  }
  return figures;
}

/** Operations a second. `batch` is repeated, and says how many it did. */
export function rate(batch: () => number, durationMs = 200): number {
  const start = performance.now();
  let operations = 0;
  do operations += batch();
  while (performance.now() - start < durationMs);
  return (operations * 1000) / (performance.now() - start);
}

/** The figure that a `share` of the others lie below, from 0 to 1. */
export function quantile(figures: readonly number[], share: number): number {
  const sorted = figures.toSorted((left, right) => left - right);
  const place = (sorted.length - 1) * share;
  const below = sorted[Math.floor(place)] ?? NaN;
  const above = sorted[Math.ceil(place)] ?? NaN;
  return below + (above - below) * (place % 1);
}

/** The middle figure. */
export function median(figures: readonly number[]): number {
  return quantile(figures, 0.5);
}

/** Divides round by round, so that a slow moment counts on both sides. */
export function ratios(
  figures: readonly number[],
  baseline: readonly number[],
): number[] {
  return figures.map((figure, round) => figure / (baseline[round] ?? NaN));
}

const threeDigits = new Intl.NumberFormat('en', {
  notation: 'compact',
  minimumSignificantDigits: 3,
  maximumSignificantDigits: 3,
});

/** The median, then the lowest and the highest: `4.21M/s (3.90M–4.40M)`. */
export function summary(figures: readonly number[], unit = ''): string {
  const at = (share: number): string =>
    threeDigits.format(quantile(figures, share));
  return `${at(0.5)}${unit} (${at(0)}–${at(1)})`;
}

/** Prints rows with their columns lined up. */
export function printTable(rows: readonly (readonly string[])[]): void {
  const widthOf = (column: number): number =>
    Math.max(...rows.map((row) => row[column]?.length ?? 0));
  for (const row of rows) {
    const cells = row.map((cell, column) => cell.padEnd(widthOf(column)));
    console.log(cells.join('   ').trimEnd());
  }
}
