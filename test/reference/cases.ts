/**
 * The fast-check parameters for a comparison with a vendor's SDK. FLAG_CASES
 * raises the number of generated cases above `usual`.
 */
export function cases(usual: number): { seed: number; numRuns: number } {
  const asked = process.env.FLAG_CASES ?? '';
  if (!/^\d*$/.test(asked)) {
    throw new Error(`FLAG_CASES must be a whole number, not "${asked}".`);
  }
  return { seed: 1, numRuns: Math.max(usual, Number(asked)) };
}
