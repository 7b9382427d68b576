// JSON.parse rounds a whole number above 2^53, such as a 64-bit order id, and
// Node 20 cannot give a number's source text. So such numbers are quoted before
// parsing, and unquoted after JSON.stringify.
import { randomBytes } from 'node:crypto';

const large = /-?(?:\d{16}|[\d.]+[eE][+-]?\d{3})/.source;
const mayHaveLargeNumber = new RegExp(`[:,[]\\s*${large}`);
const number = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/.source;
const escapeQuoteOrLargeNumber = new RegExp(
  `\\\\.|"|(?<![\\w.+-])(?=${large})${number}(?=\\s*[,}\\]])`,
  'g',
);
// The shortest large number, with its comma, grows from 6 bytes to 20.
const maxGrowth = 4;

/** Carries the large numbers of one body through parsing, digit for digit. */
export class LargeNumbers {
  /** The body to parse, in which each large number is a marked string. */
  readonly quoted: Buffer;
  /** It is random, so that no string of the sender's has it. */
  readonly #marker: string | undefined;

  constructor(body: Buffer) {
    const text = body.toString('latin1');
    this.quoted = body;
    if (!mayHaveLargeNumber.test(text)) return;

    this.#marker = randomBytes(9).toString('base64url');
    const quoted = Buffer.allocUnsafe(body.length * maxGrowth);
    let [read, written, isInString] = [0, 0, false];
    for (const { 0: token, index } of text.matchAll(escapeQuoteOrLargeNumber)) {
      if (token === '"') isInString = !isInString;
      else if (!isInString && !token.startsWith('\\')) {
        written += body.copy(quoted, written, read, index);
        written += quoted.write(`"${this.#marker}${token}"`, written);
        read = index + token.length;
      }
    }
    written += body.copy(quoted, written, read);
    this.quoted = quoted.subarray(0, written);
  }

  /** Turns a marked string into the nearest number, and leaves other values. */
  round(value: unknown): unknown {
    const marker = this.#marker;
    return marker && typeof value === 'string' && value.startsWith(marker)
      ? Number(value.slice(marker.length))
      : value;
  }

  /** As `JSON.stringify`, with each large number as it was sent. */
  stringify(value: object): string {
    const json = JSON.stringify(value);
    if (this.#marker === undefined || !json.includes(this.#marker)) return json;
    return json.replace(new RegExp(`"${this.#marker}([^"]+)"`, 'g'), '$1');
  }
}
