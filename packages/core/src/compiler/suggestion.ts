import { quote } from './problem.ts';

// These bound the work that a document full of mistakes can cause.
const maxWordLength = 64;
const maxCandidates = 1000;

/**
 * The end of an error message: ` Did you mean "x"?` for the candidate nearest
 * to `word`, or nothing if none is near.
 */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  if (word.length > maxWordLength) return '';
  const typed = word.toLowerCase();
  let nearest: string | undefined;
  let limit = Math.min(3, Math.max(1, Math.round(word.length / 3))) + 1;
  let seen = 0;
  for (const candidate of candidates) {
    if (++seen > maxCandidates) break;
    if (Math.abs(candidate.length - word.length) >= limit) continue;
    const known = candidate.toLowerCase();
    // An unfinished word wins a tie: "of" means "off" rather than "on".
    const distance =
      editDistance(typed, known) + (known.startsWith(typed) ? 0 : 0.5);
    if (distance < limit) [nearest, limit] = [candidate, distance];
  }
  return nearest === undefined ? '' : ` Did you mean ${quote(nearest)}?`;
}

/** Counts insertions, deletions, replacements and swaps of neighbours. */
function editDistance(left: string, right: string): number {
  let older: number[] = [];
  let above = Array.from({ length: right.length + 1 }, (_, index) => index);
  for (let i = 0; i < left.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < right.length; j++) {
      const swapped = left[i] === right[j - 1] && left[i - 1] === right[j];
      row.push(
        Math.min(
          (above[j + 1] ?? 0) + 1,
          (row[j] ?? 0) + 1,
          (above[j] ?? 0) + (left[i] === right[j] ? 0 : 1),
          swapped ? (older[j - 1] ?? 0) + 1 : Infinity,
        ),
      );
    }
    [older, above] = [above, row];
  }
  return above[right.length] ?? 0;
}
