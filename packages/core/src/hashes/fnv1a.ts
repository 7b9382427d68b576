/** FNV-1a (32 bits) of the first `length` bytes, unsigned. */
export function fnv1a(message: DataView, length: number): number {
  let hash = 0x811c9dc5 | 0;
  for (let at = 0; at < length; at++) {
    hash = Math.imul(hash ^ message.getUint8(at), 0x01000193);
  }
  return hash >>> 0;
}
