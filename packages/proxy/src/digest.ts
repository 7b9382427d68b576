import { createHash, timingSafeEqual } from 'node:crypto';

/** A short name for some content, the same on every node. */
export function fingerprint(...parts: (string | Uint8Array)[]): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(`${part.length}:`).update(part);
  return hash.digest('hex').slice(0, 24);
}

/** Compares in a time that says nothing about the secret, or its length. */
export function sameSecret(given: string, secret: string): boolean {
  const digest = (text: string): Buffer =>
    createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(given), digest(secret));
}
