// FIPS 180-4 takes its constants from the roots of the first 64 primes.
const primes: number[] = [];
for (let candidate = 2; primes.length < 64; candidate++) {
  if (primes.every((prime) => candidate % prime !== 0)) primes.push(candidate);
}
const fraction = (root: number): number => (root % 1) * 2 ** 32;
const initial = Int32Array.from(primes.slice(0, 8), (prime) =>
  fraction(Math.sqrt(prime)),
);
const roundConstants = Int32Array.from(primes, (prime) =>
  fraction(Math.cbrt(prime)),
);

// Scratch space, as in sha1.ts.
const schedule = new Int32Array(64);

function rotate(word: number, bits: number): number {
  return (word >>> bits) | (word << (32 - bits));
}

/** SHA-256 of a padded message, written into `digest`. */
export function sha256(
  message: DataView,
  length: number,
  digest: Int32Array,
): void {
  for (let index = 0; index < 8; index++) digest[index] = initial[index] ?? 0;
  for (let block = 0; block < length; block += 64) {
    for (let t = 0; t < 16; t++) schedule[t] = message.getInt32(block + t * 4);
    expand();
    compress(digest);
  }
}

function expand(): void {
  for (let t = 16; t < 64; t++) {
    const early = schedule[t - 15] ?? 0;
    const late = schedule[t - 2] ?? 0;
    schedule[t] =
      (rotate(early, 7) ^ rotate(early, 18) ^ (early >>> 3)) +
      (rotate(late, 17) ^ rotate(late, 19) ^ (late >>> 10)) +
      (schedule[t - 7] ?? 0) +
      (schedule[t - 16] ?? 0);
  }
}

function compress(digest: Int32Array): void {
  let a = digest[0] ?? 0;
  let b = digest[1] ?? 0;
  let c = digest[2] ?? 0;
  let d = digest[3] ?? 0;
  let e = digest[4] ?? 0;
  let f = digest[5] ?? 0;
  let g = digest[6] ?? 0;
  let h = digest[7] ?? 0;
  for (let t = 0; t < 64; t++) {
    const sigma1 = rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25);
    const sigma0 = rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22);
    const input = ((roundConstants[t] ?? 0) + (schedule[t] ?? 0)) | 0;
    const first = (h + sigma1 + ((e & f) ^ (~e & g)) + input) | 0;
    const second = (sigma0 + ((a & b) | (c & (a | b)))) | 0;
    h = g;
    g = f;
    f = e;
    e = (d + first) | 0;
    d = c;
    c = b;
    b = a;
    a = (first + second) | 0;
  }
  digest[0] = (digest[0] ?? 0) + a;
  digest[1] = (digest[1] ?? 0) + b;
  digest[2] = (digest[2] ?? 0) + c;
  digest[3] = (digest[3] ?? 0) + d;
  digest[4] = (digest[4] ?? 0) + e;
  digest[5] = (digest[5] ?? 0) + f;
  digest[6] = (digest[6] ?? 0) + g;
  digest[7] = (digest[7] ?? 0) + h;
}
