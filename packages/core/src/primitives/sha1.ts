/** SHA-1 (FIPS 180-4) of a padded message, written into `digest`. */
export function sha1(
  message: DataView,
  length: number,
  schedule: Int32Array,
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
      schedule[t] = (word << 1) | (word >>> 31);
    }

    let a = h0;
    let b = h1;
    let c = h2;
    let d = h3;
    let e = h4;
    for (let t = 0; t < 80; t++) {
      let mixed: number;
      if (t < 20) mixed = (((b & c) | (~b & d)) + 0x5a827999) | 0;
      else if (t < 40) mixed = ((b ^ c ^ d) + 0x6ed9eba1) | 0;
      else if (t < 60) mixed = (((b & c) | (d & (b | c))) - 0x70e44324) | 0;
      else mixed = ((b ^ c ^ d) - 0x359d3e2a) | 0;
      const next =
        (((a << 5) | (a >>> 27)) + mixed + e + (schedule[t] ?? 0)) | 0;
      e = d;
      d = c;
      c = (b << 30) | (b >>> 2);
      b = a;
      a = next;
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
