/** Converts to lower case as Go does, without regard to neighbouring letters. */
export function lowerCase(text: string): string {
  const lower = text.toLowerCase();
  return lower.length === text.length && !lower.includes('ς')
    ? lower
    : text.replaceAll('İ', 'i').replaceAll('Σ', 'σ').toLowerCase();
}

/** Orders text as Go does, by its UTF-8 bytes rather than its UTF-16 units. */
export function compareText(left: string, right: string): number {
  let at = 0;
  while (at < left.length && left.charCodeAt(at) === right.charCodeAt(at)) at++;
  return (left.codePointAt(at) ?? -1) - (right.codePointAt(at) ?? -1);
}
