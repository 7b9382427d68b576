/** Events as they are stored and exported: JSON Lines, in UTF-8. */
export interface Lines {
  /** Each line ends in a line feed, and holds no other. */
  readonly bytes: Buffer;
  readonly count: number;
}

export const lineFeed = 0x0a;

/** The first `count` lines, and the rest. Both share the original's memory. */
export function splitLines(lines: Lines, count: number): [Lines, Lines] {
  const { bytes } = lines;
  let cut = 0;
  for (let line = 0; line < count; line++) {
    cut = bytes.indexOf(lineFeed, cut) + 1;
  }
  return [
    { bytes: bytes.subarray(0, cut), count },
    { bytes: bytes.subarray(cut), count: lines.count - count },
  ];
}

/** What is sent at once. Its pieces lie apart in the spool, and stay uncopied. */
export interface Batch {
  readonly pieces: readonly Buffer[];
  readonly count: number;
}

export function halvesOf({ pieces, count }: Batch): Batch[] {
  return splitLines({ bytes: Buffer.concat(pieces), count }, count >> 1).map(
    ({ bytes, count }) => ({ pieces: [bytes], count }),
  );
}

/** The JSON of each event. */
export function textsOf({ pieces, count }: Batch): string[] {
  return pieces.join('').split('\n', count);
}
