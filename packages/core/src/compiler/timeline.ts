interface Span {
  readonly start: number;
  readonly end: number;
  readonly steps: number;
}

/** The moments at which a flag set's results can change by the clock alone. */
export class Timeline {
  readonly #moments = new Set<number>();
  readonly #spans: Span[] = [];

  /** Results may differ between `moment - 1` and `moment`. */
  changesAt(moment: number): void {
    this.#moments.add(moment);
  }

  /** Results may change whenever `stepAt(start, end, steps, now)` does. */
  changesInSteps(start: number, end: number, steps: number): void {
    this.#spans.push({ start, end, steps });
  }

  nextChangeAt(now: number): number | undefined {
    let next = Infinity;
    for (const moment of this.#moments) {
      if (moment > now && moment < next) next = moment;
    }
    for (const { start, end, steps } of this.#spans) {
      if (now >= end) continue;
      const step = stepAt(start, end, steps, now) + 1;
      next = Math.min(next, start + Math.ceil((step * (end - start)) / steps));
    }
    return next === Infinity ? undefined : Math.max(next, Math.floor(now) + 1);
  }
}

/** Rises in whole numbers from 0 at `start` to `steps` at `end`. */
export function stepAt(
  start: number,
  end: number,
  steps: number,
  now: number,
): number {
  if (now >= end) return steps;
  return now <= start ? 0 : Math.floor(((now - start) * steps) / (end - start));
}
