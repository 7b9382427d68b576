// Checks JSON in bytes, in a fraction of the time that JSON.parse takes to build
// its values. Each function takes a place, and gives the place after what it
// passed, or `failed`. JSON that is valid but unusual may fail too.

/** Past the end of any body, so whatever is tried next fails as well. */
export const failed = 2 ** 30;

export const ascii = {
  space: 0x20,
  quote: 0x22,
  comma: 0x2c,
  minus: 0x2d,
  dot: 0x2e,
  zero: 0x30,
  nine: 0x39,
  colon: 0x3a,
  openList: 0x5b,
  backslash: 0x5c,
  closeList: 0x5d,
  openObject: 0x7b,
  closeObject: 0x7d,
} as const;

const [trueBytes, falseBytes, nullBytes] = [
  Buffer.from('true'),
  Buffer.from('false'),
  Buffer.from('null'),
];

export function passBytes(bytes: Buffer, at: number, expected: Buffer): number {
  for (let index = 0; index < expected.length; index++) {
    if (bytes[at + index] !== expected[index]) return failed;
  }
  return at + expected.length;
}

/** A comma or colon, and the space that Python writes after it. */
export function passMark(bytes: Buffer, at: number, mark: number): number {
  if (bytes[at] !== mark) return failed;
  return bytes[at + 1] === ascii.space ? at + 2 : at + 1;
}

/** For each byte: 0 if it is ASCII that a string may hold as it is. */
const special = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(
    byte < 0x20 ||
      byte > 0x7f ||
      byte === ascii.quote ||
      byte === ascii.backslash,
  ),
);

function passLetters(bytes: Buffer, start: number): number {
  let at = start;
  while (special[bytes[at] ?? 0] === 0) at++;
  return at;
}

/** A string of ASCII without escapes, whose bytes are its letters. */
export function passSimpleString(bytes: Buffer, at: number): number {
  if (bytes[at] !== ascii.quote) return failed;
  const end = passLetters(bytes, at + 1);
  return bytes[end] === ascii.quote ? end + 1 : failed;
}

const escape = /^\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/;

/** The bytes must be UTF-8. */
export function passString(bytes: Buffer, start: number): number {
  if (bytes[start] !== ascii.quote) return failed;
  for (let at = start + 1; ; at++) {
    at = passLetters(bytes, at);
    const byte = bytes[at] ?? 0;
    if (byte === ascii.quote) return at + 1;
    if (byte < 0x20) return failed;
    if (byte !== ascii.backslash) continue;
    if (!escape.test(bytes.toString('latin1', at, at + 6))) return failed;
    at++;
  }
}

export function passDigits(bytes: Buffer, start: number): number {
  let at = start;
  while ((bytes[at] ?? 0) >= ascii.zero && (bytes[at] ?? 0) <= ascii.nine) at++;
  return at > start ? at : failed;
}

/** A number without an exponent. */
function passNumber(bytes: Buffer, start: number): number {
  const first = bytes[start] === ascii.minus ? start + 1 : start;
  const at = bytes[first] === ascii.zero ? first + 1 : passDigits(bytes, first);
  return bytes[at] === ascii.dot ? passDigits(bytes, at + 1) : at;
}

export function passBoolean(bytes: Buffer, at: number): number {
  return passBytes(
    bytes,
    at,
    bytes[at] === trueBytes[0] ? trueBytes : falseBytes,
  );
}

/** Any value up to `levels` deep, in which no object has a key of `unwanted`. */
export function passValue(
  bytes: Buffer,
  at: number,
  levels: number,
  unwanted: readonly Buffer[],
): number {
  const first = bytes[at] ?? 0;
  if (first === ascii.quote) return passString(bytes, at);
  if (first <= ascii.nine) return passNumber(bytes, at);
  if (first === ascii.openObject || first === ascii.openList) {
    return levels > 0 ? passContainer(bytes, at, levels, unwanted) : failed;
  }
  return first === nullBytes[0]
    ? passBytes(bytes, at, nullBytes)
    : passBoolean(bytes, at);
}

function passContainer(
  bytes: Buffer,
  start: number,
  levels: number,
  unwanted: readonly Buffer[],
): number {
  const hasKeys = bytes[start] === ascii.openObject;
  const close = hasKeys ? ascii.closeObject : ascii.closeList;
  let at = start + 1;
  if (bytes[at] === close) return at + 1;
  while (at !== failed) {
    if (hasKeys) {
      for (const key of unwanted) {
        if (passBytes(bytes, at, key) !== failed) return failed;
      }
      at = passMark(bytes, passSimpleString(bytes, at), ascii.colon);
    }
    at = passValue(bytes, at, levels - 1, unwanted);
    if (bytes[at] === close) return at + 1;
    at = passMark(bytes, at, ascii.comma);
  }
  return failed;
}

/** An object on one line, as far as its braces show. It may not be valid. */
export function passBraces(bytes: Buffer, start: number): number {
  if (bytes[start] !== ascii.openObject) return failed;
  let depth = 0;
  let isInString = false;
  for (let at = start; at < bytes.length; at++) {
    const byte = bytes[at] ?? 0;
    if (byte < 0x20) return failed;
    if (byte === ascii.backslash) at++;
    else if (byte === ascii.quote) isInString = !isInString;
    else if (isInString) continue;
    else if (byte === ascii.openObject) depth++;
    else if (byte === ascii.closeObject && --depth === 0) return at + 1;
  }
  return failed;
}
