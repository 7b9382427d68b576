import type { Steps } from '../../compiler/steps.ts';
import type { Timeline } from '../../compiler/timeline.ts';
import type { Read } from '../../json-logic/expression.ts';
import { toComparable } from '../../json-logic/values.ts';

/** Until the year 2242. A power of two keeps the timeline's division exact. */
const secondsCovered = 2 ** 33;

/**
 * Tells the timeline when reads of `$flagd.timestamp` change their outcome:
 * exactly for comparisons with constants, and otherwise every second.
 */
export function* scheduleChanges(
  reads: Iterable<Read>,
  timeline: Timeline,
): Steps<void> {
  for (const { keys, comparison } of reads) {
    if (!comparison || keys.length !== 2) {
      timeline.changesInSteps(0, secondsCovered * 1000, secondsCovered);
      return;
    }
    const { constants, holdsFor } = comparison;
    for (const bound of constants.map(toComparable).filter(Number.isFinite)) {
      for (const second of [Math.ceil(bound), Math.floor(bound) + 1]) {
        if (holdsFor(second - 1) !== holdsFor(second)) {
          timeline.changesAt(second * 1000);
        }
      }
    }
    yield;
  }
}
