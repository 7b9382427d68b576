export function isHexDigest(text: string): boolean {
  return /^[0-9a-f]{64}$/.test(text);
}

/**
 * Returns a test for whether a SHA-256 digest is among `hexDigests`. An entry
 * that is not a digest never matches. It compares words, because formatting each
 * digest as text more than doubles the CPU time of the hashed document in
 * `npm run bench -- bulk`.
 */
export function compileDigestSet(
  hexDigests: readonly string[],
): (digest: Int32Array) => boolean {
  const byPrefix = new Map<number, number[][]>();
  for (const hex of hexDigests.filter(isHexDigest)) {
    const words = (hex.match(/.{8}/g) ?? []).map(
      (word) => parseInt(word, 16) | 0,
    );
    const prefix = takePrefix(words);
    const sharing = byPrefix.get(prefix);
    if (sharing) sharing.push(words);
    else byPrefix.set(prefix, [words]);
  }
  return (digest) =>
    byPrefix
      .get(takePrefix(digest))
      ?.some((words) => words.every((word, at) => word === digest[at])) ??
    false;
}

/** Returns the first thirty bits, which V8 stores as a small integer. */
function takePrefix(words: ArrayLike<number>): number {
  return (words[0] ?? 0) >> 2;
}
