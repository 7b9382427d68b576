/** SHA-1 (FIPS 180-4) of a padded message, written into `digest`. */
export function sha1(
  message: DataView,
  length: number,
  digest: Int32Array,
): void {
  digest[0] = 0x67452301;
  digest[1] = 0xefcdab89 | 0;
  digest[2] = 0x98badcfe | 0;
  digest[3] = 0x10325476;
  digest[4] = 0xc3d2e1f0 | 0;
  for (let at = 0; at < length; at += 64) addBlock(message, at, digest);
}

/**
 * The eighty rounds, unrolled. Each takes the next of sixteen words, and
 * passes the roles of `a` to `e` on by one. ConfigCat's splits hash once for each
 * flag. With a loop instead, its requests take about 30% more CPU time in
 * `npm run bench -- bulk`.
 */
// prettier-ignore
function addBlock(message: DataView, at: number, digest: Int32Array): void {
  let a = digest[0] ?? 0, b = digest[1] ?? 0, c = digest[2] ?? 0, d = digest[3] ?? 0, e = digest[4] ?? 0;
  let w0 = message.getInt32(at + 0), w1 = message.getInt32(at + 4), w2 = message.getInt32(at + 8), w3 = message.getInt32(at + 12);
  let w4 = message.getInt32(at + 16), w5 = message.getInt32(at + 20), w6 = message.getInt32(at + 24), w7 = message.getInt32(at + 28);
  let w8 = message.getInt32(at + 32), w9 = message.getInt32(at + 36), wa = message.getInt32(at + 40), wb = message.getInt32(at + 44);
  let wc = message.getInt32(at + 48), wd = message.getInt32(at + 52), we = message.getInt32(at + 56), wf = message.getInt32(at + 60);

  e = e + w0 + 0x5a827999 + (d ^ b & (c ^ d)) + (a << 5 | a >>> 27) | 0; b = b << 30 | b >>> 2;
  d = d + w1 + 0x5a827999 + (c ^ a & (b ^ c)) + (e << 5 | e >>> 27) | 0; a = a << 30 | a >>> 2;
  c = c + w2 + 0x5a827999 + (b ^ e & (a ^ b)) + (d << 5 | d >>> 27) | 0; e = e << 30 | e >>> 2;
  b = b + w3 + 0x5a827999 + (a ^ d & (e ^ a)) + (c << 5 | c >>> 27) | 0; d = d << 30 | d >>> 2;
  a = a + w4 + 0x5a827999 + (e ^ c & (d ^ e)) + (b << 5 | b >>> 27) | 0; c = c << 30 | c >>> 2;
  e = e + w5 + 0x5a827999 + (d ^ b & (c ^ d)) + (a << 5 | a >>> 27) | 0; b = b << 30 | b >>> 2;
  d = d + w6 + 0x5a827999 + (c ^ a & (b ^ c)) + (e << 5 | e >>> 27) | 0; a = a << 30 | a >>> 2;
  c = c + w7 + 0x5a827999 + (b ^ e & (a ^ b)) + (d << 5 | d >>> 27) | 0; e = e << 30 | e >>> 2;
  b = b + w8 + 0x5a827999 + (a ^ d & (e ^ a)) + (c << 5 | c >>> 27) | 0; d = d << 30 | d >>> 2;
  a = a + w9 + 0x5a827999 + (e ^ c & (d ^ e)) + (b << 5 | b >>> 27) | 0; c = c << 30 | c >>> 2;
  e = e + wa + 0x5a827999 + (d ^ b & (c ^ d)) + (a << 5 | a >>> 27) | 0; b = b << 30 | b >>> 2;
  d = d + wb + 0x5a827999 + (c ^ a & (b ^ c)) + (e << 5 | e >>> 27) | 0; a = a << 30 | a >>> 2;
  c = c + wc + 0x5a827999 + (b ^ e & (a ^ b)) + (d << 5 | d >>> 27) | 0; e = e << 30 | e >>> 2;
  b = b + wd + 0x5a827999 + (a ^ d & (e ^ a)) + (c << 5 | c >>> 27) | 0; d = d << 30 | d >>> 2;
  a = a + we + 0x5a827999 + (e ^ c & (d ^ e)) + (b << 5 | b >>> 27) | 0; c = c << 30 | c >>> 2;
  e = e + wf + 0x5a827999 + (d ^ b & (c ^ d)) + (a << 5 | a >>> 27) | 0; b = b << 30 | b >>> 2;
  w0 ^= wd ^ w8 ^ w2; w0 = w0 << 1 | w0 >>> 31; d = d + w0 + 0x5a827999 + (c ^ a & (b ^ c)) + (e << 5 | e >>> 27) | 0; a = a << 30 | a >>> 2;
  w1 ^= we ^ w9 ^ w3; w1 = w1 << 1 | w1 >>> 31; c = c + w1 + 0x5a827999 + (b ^ e & (a ^ b)) + (d << 5 | d >>> 27) | 0; e = e << 30 | e >>> 2;
  w2 ^= wf ^ wa ^ w4; w2 = w2 << 1 | w2 >>> 31; b = b + w2 + 0x5a827999 + (a ^ d & (e ^ a)) + (c << 5 | c >>> 27) | 0; d = d << 30 | d >>> 2;
  w3 ^= w0 ^ wb ^ w5; w3 = w3 << 1 | w3 >>> 31; a = a + w3 + 0x5a827999 + (e ^ c & (d ^ e)) + (b << 5 | b >>> 27) | 0; c = c << 30 | c >>> 2;

  w4 ^= w1 ^ wc ^ w6; w4 = w4 << 1 | w4 >>> 31; e = e + w4 + 0x6ed9eba1 + (b ^ c ^ d) + (a << 5 | a >>> 27) | 0; b = b << 30 | b >>> 2;
  w5 ^= w2 ^ wd ^ w7; w5 = w5 << 1 | w5 >>> 31; d = d + w5 + 0x6ed9eba1 + (a ^ b ^ c) + (e << 5 | e >>> 27) | 0; a = a << 30 | a >>> 2;
  w6 ^= w3 ^ we ^ w8; w6 = w6 << 1 | w6 >>> 31; c = c + w6 + 0x6ed9eba1 + (e ^ a ^ b) + (d << 5 | d >>> 27) | 0; e = e << 30 | e >>> 2;
  w7 ^= w4 ^ wf ^ w9; w7 = w7 << 1 | w7 >>> 31; b = b + w7 + 0x6ed9eba1 + (d ^ e ^ a) + (c << 5 | c >>> 27) | 0; d = d << 30 | d >>> 2;
  w8 ^= w5 ^ w0 ^ wa; w8 = w8 << 1 | w8 >>> 31; a = a + w8 + 0x6ed9eba1 + (c ^ d ^ e) + (b << 5 | b >>> 27) | 0; c = c << 30 | c >>> 2;
  w9 ^= w6 ^ w1 ^ wb; w9 = w9 << 1 | w9 >>> 31; e = e + w9 + 0x6ed9eba1 + (b ^ c ^ d) + (a << 5 | a >>> 27) | 0; b = b << 30 | b >>> 2;
  wa ^= w7 ^ w2 ^ wc; wa = wa << 1 | wa >>> 31; d = d + wa + 0x6ed9eba1 + (a ^ b ^ c) + (e << 5 | e >>> 27) | 0; a = a << 30 | a >>> 2;
  wb ^= w8 ^ w3 ^ wd; wb = wb << 1 | wb >>> 31; c = c + wb + 0x6ed9eba1 + (e ^ a ^ b) + (d << 5 | d >>> 27) | 0; e = e << 30 | e >>> 2;
  wc ^= w9 ^ w4 ^ we; wc = wc << 1 | wc >>> 31; b = b + wc + 0x6ed9eba1 + (d ^ e ^ a) + (c << 5 | c >>> 27) | 0; d = d << 30 | d >>> 2;
  wd ^= wa ^ w5 ^ wf; wd = wd << 1 | wd >>> 31; a = a + wd + 0x6ed9eba1 + (c ^ d ^ e) + (b << 5 | b >>> 27) | 0; c = c << 30 | c >>> 2;
  we ^= wb ^ w6 ^ w0; we = we << 1 | we >>> 31; e = e + we + 0x6ed9eba1 + (b ^ c ^ d) + (a << 5 | a >>> 27) | 0; b = b << 30 | b >>> 2;
  wf ^= wc ^ w7 ^ w1; wf = wf << 1 | wf >>> 31; d = d + wf + 0x6ed9eba1 + (a ^ b ^ c) + (e << 5 | e >>> 27) | 0; a = a << 30 | a >>> 2;
  w0 ^= wd ^ w8 ^ w2; w0 = w0 << 1 | w0 >>> 31; c = c + w0 + 0x6ed9eba1 + (e ^ a ^ b) + (d << 5 | d >>> 27) | 0; e = e << 30 | e >>> 2;
  w1 ^= we ^ w9 ^ w3; w1 = w1 << 1 | w1 >>> 31; b = b + w1 + 0x6ed9eba1 + (d ^ e ^ a) + (c << 5 | c >>> 27) | 0; d = d << 30 | d >>> 2;
  w2 ^= wf ^ wa ^ w4; w2 = w2 << 1 | w2 >>> 31; a = a + w2 + 0x6ed9eba1 + (c ^ d ^ e) + (b << 5 | b >>> 27) | 0; c = c << 30 | c >>> 2;
  w3 ^= w0 ^ wb ^ w5; w3 = w3 << 1 | w3 >>> 31; e = e + w3 + 0x6ed9eba1 + (b ^ c ^ d) + (a << 5 | a >>> 27) | 0; b = b << 30 | b >>> 2;
  w4 ^= w1 ^ wc ^ w6; w4 = w4 << 1 | w4 >>> 31; d = d + w4 + 0x6ed9eba1 + (a ^ b ^ c) + (e << 5 | e >>> 27) | 0; a = a << 30 | a >>> 2;
  w5 ^= w2 ^ wd ^ w7; w5 = w5 << 1 | w5 >>> 31; c = c + w5 + 0x6ed9eba1 + (e ^ a ^ b) + (d << 5 | d >>> 27) | 0; e = e << 30 | e >>> 2;
  w6 ^= w3 ^ we ^ w8; w6 = w6 << 1 | w6 >>> 31; b = b + w6 + 0x6ed9eba1 + (d ^ e ^ a) + (c << 5 | c >>> 27) | 0; d = d << 30 | d >>> 2;
  w7 ^= w4 ^ wf ^ w9; w7 = w7 << 1 | w7 >>> 31; a = a + w7 + 0x6ed9eba1 + (c ^ d ^ e) + (b << 5 | b >>> 27) | 0; c = c << 30 | c >>> 2;

  w8 ^= w5 ^ w0 ^ wa; w8 = w8 << 1 | w8 >>> 31; e = e + w8 - 0x70e44324 + (b & c | d & (b | c)) + (a << 5 | a >>> 27) | 0; b = b << 30 | b >>> 2;
  w9 ^= w6 ^ w1 ^ wb; w9 = w9 << 1 | w9 >>> 31; d = d + w9 - 0x70e44324 + (a & b | c & (a | b)) + (e << 5 | e >>> 27) | 0; a = a << 30 | a >>> 2;
  wa ^= w7 ^ w2 ^ wc; wa = wa << 1 | wa >>> 31; c = c + wa - 0x70e44324 + (e & a | b & (e | a)) + (d << 5 | d >>> 27) | 0; e = e << 30 | e >>> 2;
  wb ^= w8 ^ w3 ^ wd; wb = wb << 1 | wb >>> 31; b = b + wb - 0x70e44324 + (d & e | a & (d | e)) + (c << 5 | c >>> 27) | 0; d = d << 30 | d >>> 2;
  wc ^= w9 ^ w4 ^ we; wc = wc << 1 | wc >>> 31; a = a + wc - 0x70e44324 + (c & d | e & (c | d)) + (b << 5 | b >>> 27) | 0; c = c << 30 | c >>> 2;
  wd ^= wa ^ w5 ^ wf; wd = wd << 1 | wd >>> 31; e = e + wd - 0x70e44324 + (b & c | d & (b | c)) + (a << 5 | a >>> 27) | 0; b = b << 30 | b >>> 2;
  we ^= wb ^ w6 ^ w0; we = we << 1 | we >>> 31; d = d + we - 0x70e44324 + (a & b | c & (a | b)) + (e << 5 | e >>> 27) | 0; a = a << 30 | a >>> 2;
  wf ^= wc ^ w7 ^ w1; wf = wf << 1 | wf >>> 31; c = c + wf - 0x70e44324 + (e & a | b & (e | a)) + (d << 5 | d >>> 27) | 0; e = e << 30 | e >>> 2;
  w0 ^= wd ^ w8 ^ w2; w0 = w0 << 1 | w0 >>> 31; b = b + w0 - 0x70e44324 + (d & e | a & (d | e)) + (c << 5 | c >>> 27) | 0; d = d << 30 | d >>> 2;
  w1 ^= we ^ w9 ^ w3; w1 = w1 << 1 | w1 >>> 31; a = a + w1 - 0x70e44324 + (c & d | e & (c | d)) + (b << 5 | b >>> 27) | 0; c = c << 30 | c >>> 2;
  w2 ^= wf ^ wa ^ w4; w2 = w2 << 1 | w2 >>> 31; e = e + w2 - 0x70e44324 + (b & c | d & (b | c)) + (a << 5 | a >>> 27) | 0; b = b << 30 | b >>> 2;
  w3 ^= w0 ^ wb ^ w5; w3 = w3 << 1 | w3 >>> 31; d = d + w3 - 0x70e44324 + (a & b | c & (a | b)) + (e << 5 | e >>> 27) | 0; a = a << 30 | a >>> 2;
  w4 ^= w1 ^ wc ^ w6; w4 = w4 << 1 | w4 >>> 31; c = c + w4 - 0x70e44324 + (e & a | b & (e | a)) + (d << 5 | d >>> 27) | 0; e = e << 30 | e >>> 2;
  w5 ^= w2 ^ wd ^ w7; w5 = w5 << 1 | w5 >>> 31; b = b + w5 - 0x70e44324 + (d & e | a & (d | e)) + (c << 5 | c >>> 27) | 0; d = d << 30 | d >>> 2;
  w6 ^= w3 ^ we ^ w8; w6 = w6 << 1 | w6 >>> 31; a = a + w6 - 0x70e44324 + (c & d | e & (c | d)) + (b << 5 | b >>> 27) | 0; c = c << 30 | c >>> 2;
  w7 ^= w4 ^ wf ^ w9; w7 = w7 << 1 | w7 >>> 31; e = e + w7 - 0x70e44324 + (b & c | d & (b | c)) + (a << 5 | a >>> 27) | 0; b = b << 30 | b >>> 2;
  w8 ^= w5 ^ w0 ^ wa; w8 = w8 << 1 | w8 >>> 31; d = d + w8 - 0x70e44324 + (a & b | c & (a | b)) + (e << 5 | e >>> 27) | 0; a = a << 30 | a >>> 2;
  w9 ^= w6 ^ w1 ^ wb; w9 = w9 << 1 | w9 >>> 31; c = c + w9 - 0x70e44324 + (e & a | b & (e | a)) + (d << 5 | d >>> 27) | 0; e = e << 30 | e >>> 2;
  wa ^= w7 ^ w2 ^ wc; wa = wa << 1 | wa >>> 31; b = b + wa - 0x70e44324 + (d & e | a & (d | e)) + (c << 5 | c >>> 27) | 0; d = d << 30 | d >>> 2;
  wb ^= w8 ^ w3 ^ wd; wb = wb << 1 | wb >>> 31; a = a + wb - 0x70e44324 + (c & d | e & (c | d)) + (b << 5 | b >>> 27) | 0; c = c << 30 | c >>> 2;

  wc ^= w9 ^ w4 ^ we; wc = wc << 1 | wc >>> 31; e = e + wc - 0x359d3e2a + (b ^ c ^ d) + (a << 5 | a >>> 27) | 0; b = b << 30 | b >>> 2;
  wd ^= wa ^ w5 ^ wf; wd = wd << 1 | wd >>> 31; d = d + wd - 0x359d3e2a + (a ^ b ^ c) + (e << 5 | e >>> 27) | 0; a = a << 30 | a >>> 2;
  we ^= wb ^ w6 ^ w0; we = we << 1 | we >>> 31; c = c + we - 0x359d3e2a + (e ^ a ^ b) + (d << 5 | d >>> 27) | 0; e = e << 30 | e >>> 2;
  wf ^= wc ^ w7 ^ w1; wf = wf << 1 | wf >>> 31; b = b + wf - 0x359d3e2a + (d ^ e ^ a) + (c << 5 | c >>> 27) | 0; d = d << 30 | d >>> 2;
  w0 ^= wd ^ w8 ^ w2; w0 = w0 << 1 | w0 >>> 31; a = a + w0 - 0x359d3e2a + (c ^ d ^ e) + (b << 5 | b >>> 27) | 0; c = c << 30 | c >>> 2;
  w1 ^= we ^ w9 ^ w3; w1 = w1 << 1 | w1 >>> 31; e = e + w1 - 0x359d3e2a + (b ^ c ^ d) + (a << 5 | a >>> 27) | 0; b = b << 30 | b >>> 2;
  w2 ^= wf ^ wa ^ w4; w2 = w2 << 1 | w2 >>> 31; d = d + w2 - 0x359d3e2a + (a ^ b ^ c) + (e << 5 | e >>> 27) | 0; a = a << 30 | a >>> 2;
  w3 ^= w0 ^ wb ^ w5; w3 = w3 << 1 | w3 >>> 31; c = c + w3 - 0x359d3e2a + (e ^ a ^ b) + (d << 5 | d >>> 27) | 0; e = e << 30 | e >>> 2;
  w4 ^= w1 ^ wc ^ w6; w4 = w4 << 1 | w4 >>> 31; b = b + w4 - 0x359d3e2a + (d ^ e ^ a) + (c << 5 | c >>> 27) | 0; d = d << 30 | d >>> 2;
  w5 ^= w2 ^ wd ^ w7; w5 = w5 << 1 | w5 >>> 31; a = a + w5 - 0x359d3e2a + (c ^ d ^ e) + (b << 5 | b >>> 27) | 0; c = c << 30 | c >>> 2;
  w6 ^= w3 ^ we ^ w8; w6 = w6 << 1 | w6 >>> 31; e = e + w6 - 0x359d3e2a + (b ^ c ^ d) + (a << 5 | a >>> 27) | 0; b = b << 30 | b >>> 2;
  w7 ^= w4 ^ wf ^ w9; w7 = w7 << 1 | w7 >>> 31; d = d + w7 - 0x359d3e2a + (a ^ b ^ c) + (e << 5 | e >>> 27) | 0; a = a << 30 | a >>> 2;
  w8 ^= w5 ^ w0 ^ wa; w8 = w8 << 1 | w8 >>> 31; c = c + w8 - 0x359d3e2a + (e ^ a ^ b) + (d << 5 | d >>> 27) | 0; e = e << 30 | e >>> 2;
  w9 ^= w6 ^ w1 ^ wb; w9 = w9 << 1 | w9 >>> 31; b = b + w9 - 0x359d3e2a + (d ^ e ^ a) + (c << 5 | c >>> 27) | 0; d = d << 30 | d >>> 2;
  wa ^= w7 ^ w2 ^ wc; wa = wa << 1 | wa >>> 31; a = a + wa - 0x359d3e2a + (c ^ d ^ e) + (b << 5 | b >>> 27) | 0; c = c << 30 | c >>> 2;
  wb ^= w8 ^ w3 ^ wd; wb = wb << 1 | wb >>> 31; e = e + wb - 0x359d3e2a + (b ^ c ^ d) + (a << 5 | a >>> 27) | 0; b = b << 30 | b >>> 2;
  wc ^= w9 ^ w4 ^ we; wc = wc << 1 | wc >>> 31; d = d + wc - 0x359d3e2a + (a ^ b ^ c) + (e << 5 | e >>> 27) | 0; a = a << 30 | a >>> 2;
  wd ^= wa ^ w5 ^ wf; wd = wd << 1 | wd >>> 31; c = c + wd - 0x359d3e2a + (e ^ a ^ b) + (d << 5 | d >>> 27) | 0; e = e << 30 | e >>> 2;
  we ^= wb ^ w6 ^ w0; we = we << 1 | we >>> 31; b = b + we - 0x359d3e2a + (d ^ e ^ a) + (c << 5 | c >>> 27) | 0; d = d << 30 | d >>> 2;
  wf ^= wc ^ w7 ^ w1; wf = wf << 1 | wf >>> 31; a = a + wf - 0x359d3e2a + (c ^ d ^ e) + (b << 5 | b >>> 27) | 0; c = c << 30 | c >>> 2;

  digest[0] = (digest[0] ?? 0) + a;
  digest[1] = (digest[1] ?? 0) + b;
  digest[2] = (digest[2] ?? 0) + c;
  digest[3] = (digest[3] ?? 0) + d;
  digest[4] = (digest[4] ?? 0) + e;
}
