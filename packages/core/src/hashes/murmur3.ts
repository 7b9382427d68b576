/** MurmurHash3 (x86, 32 bits, seed 0) of the first `length` bytes, unsigned. */
export function murmur3(message: DataView, length: number): number {
  const tailStart = length & ~3;
  let hash = 0;
  for (let at = 0; at < tailStart; at += 4) {
    hash = mix(hash, message.getInt32(at, true));
  }
  let tail = 0;
  for (let at = length - 1; at >= tailStart; at--) {
    tail = (tail << 8) | message.getUint8(at);
  }
  hash ^= scramble(tail) ^ length;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}

function mix(hash: number, word: number): number {
  const mixed = hash ^ scramble(word);
  return (Math.imul((mixed << 13) | (mixed >>> 19), 5) + 0xe6546b64) | 0;
}

function scramble(word: number): number {
  const mixed = Math.imul(word, 0xcc9e2d51);
  return Math.imul((mixed << 15) | (mixed >>> 17), 0x1b873593);
}
