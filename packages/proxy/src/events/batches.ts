import { Batch, splitLines, type Lines } from './lines.ts';
import type { ReadResult } from './spool/storage.ts';

/** Events that the spool should hold, and cannot give. */
export interface Gap {
  readonly missing: number;
}

/** Regroups the events from `position` on into batches of at most `size`. */
export function* splitIntoBatches(
  { entries, end }: ReadResult,
  position: number,
  size: number,
): Generator<Batch | Gap> {
  let next = position;
  let fragments: Buffer[] = [];
  let count = 0;
  function* finish(): Generator<Batch> {
    if (count > 0) yield new Batch(fragments, count);
    fragments = [];
    count = 0;
  }

  for (const entry of entries) {
    if (entry.first > next) {
      yield* finish();
      yield { missing: entry.first - next };
    }
    let rest: Lines =
      entry.first < next ? splitLines(entry, next - entry.first)[1] : entry;
    next = entry.first + entry.count;
    // Cutting an entry means searching it, so one that fits a batch stays whole.
    if (count + rest.count > size) yield* finish();
    while (rest.count > size) {
      const [{ bytes }, others] = splitLines(rest, size);
      yield new Batch([bytes], size);
      rest = others;
    }
    fragments.push(rest.bytes);
    count += rest.count;
  }
  yield* finish();
  if (end > next) yield { missing: end - next };
}
