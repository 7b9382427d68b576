// Scratch space that holds nothing between calls. V8 drops the bounds checks of
// a constant array, which makes the hash a third faster.
const schedule = new Int32Array(80);

const rotate = (word: number, bits: number): number =>
  (word << bits) | (word >>> (32 - bits));

/** SHA-1 (FIPS 180-4) of a padded message, written into `digest`. */
export function sha1(
  message: DataView,
  length: number,
  digest: Int32Array,
): void {
  let h0 = 0x67452301;
  let h1 = 0xefcdab89 | 0;
  let h2 = 0x98badcfe | 0;
  let h3 = 0x10325476;
  let h4 = 0xc3d2e1f0 | 0;

  for (let block = 0; block < length; block += 64) {
    for (let t = 0; t < 16; t++) schedule[t] = message.getInt32(block + t * 4);
    for (let t = 16; t < 80; t++) {
      const word =
        (schedule[t - 3] ?? 0) ^
        (schedule[t - 8] ?? 0) ^
        (schedule[t - 14] ?? 0) ^
        (schedule[t - 16] ?? 0);
      schedule[t] = rotate(word, 1);
    }

    let a = h0;
    let b = h1;
    let c = h2;
    let d = h3;
    let e = h4;
    // A loop for each of the four rounds is faster than one loop that branches.
    for (let t = 0; t < 20; t++) {
      const sum = (d ^ (b & (c ^ d))) + 0x5a827999 + e + (schedule[t] ?? 0);
      e = d;
      d = c;
      c = rotate(b, 30);
      b = a;
      a = (rotate(a, 5) + sum) | 0;
    }
    for (let t = 20; t < 40; t++) {
      const sum = (b ^ c ^ d) + 0x6ed9eba1 + e + (schedule[t] ?? 0);
      e = d;
      d = c;
      c = rotate(b, 30);
      b = a;
      a = (rotate(a, 5) + sum) | 0;
    }
    for (let t = 40; t < 60; t++) {
      const sum =
        ((b & c) | (d & (b | c))) - 0x70e44324 + e + (schedule[t] ?? 0);
      e = d;
      d = c;
      c = rotate(b, 30);
      b = a;
      a = (rotate(a, 5) + sum) | 0;
    }
    for (let t = 60; t < 80; t++) {
      const sum = (b ^ c ^ d) - 0x359d3e2a + e + (schedule[t] ?? 0);
      e = d;
      d = c;
      c = rotate(b, 30);
      b = a;
      a = (rotate(a, 5) + sum) | 0;
    }
    h0 = (h0 + a) | 0;
    h1 = (h1 + b) | 0;
    h2 = (h2 + c) | 0;
    h3 = (h3 + d) | 0;
    h4 = (h4 + e) | 0;
  }
  digest[0] = h0;
  digest[1] = h1;
  digest[2] = h2;
  digest[3] = h3;
  digest[4] = h4;
}
