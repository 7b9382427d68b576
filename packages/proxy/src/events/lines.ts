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

/** An event as exporters get it. Any other field of the sender's passes through. */
export interface ExportedEvent {
  [field: string]: unknown;
  kind: 'feature' | 'tracking';
  key: string;
  id: string;
  environment: string;
  /** In seconds since 1970. */
  creationDate: number;
}

const parseEvent: (json: string) => ExportedEvent = JSON.parse;
const comma = 0x2c;
const closingBracket = 0x5d;

/**
 * The events that an exporter sends at once. Each method returns a new copy, which
 * the exporter owns: it may change it, and keep it after `send`. An exporter that
 * forwards JSON should take a JSON form, in which large numbers stay exact.
 */
export class Batch {
  readonly count: number;
  readonly #fragments: readonly Buffer[];

  /** `fragments` hold `count` JSON Lines between them. */
  constructor(fragments: readonly Buffer[], count: number) {
    this.#fragments = fragments;
    this.count = count;
  }

  static fromTexts(texts: readonly string[]): Batch {
    const fragments = texts.map((json) => Buffer.from(`${json}\n`));
    return new Batch(fragments, texts.length);
  }

  toEvents(): ExportedEvent[] {
    return this.toTexts().map((json) => parseEvent(json));
  }

  /** The JSON of each event. */
  toTexts(): string[] {
    return this.#fragments.join('').split('\n', this.count);
  }

  toJsonLines(): Buffer {
    return Buffer.concat(this.#fragments);
  }

  toJsonArray(): Buffer {
    const json = Buffer.concat([Buffer.from('['), ...this.#fragments]);
    // The last line feed closes the array, and the others separate its items.
    json[json.length - 1] = closingBracket;
    for (let at = 0; (at = json.indexOf(lineFeed, at)) !== -1;)
      json[at] = comma;
    return json;
  }

  halve(): Batch[] {
    const lines = { bytes: this.toJsonLines(), count: this.count };
    return splitLines(lines, this.count >> 1).map(
      ({ bytes, count }) => new Batch([bytes], count),
    );
  }
}
