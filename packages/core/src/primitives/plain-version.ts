import type { Version } from './version.ts';

const release: readonly string[] = [];
const dot = 0x2e;
const zero = 0x30;

/**
 * Reads three numbers without leading zeros, which is what most versions are,
 * several times faster than a pattern does. Gives `undefined` for anything else.
 */
export function parsePlainVersion(text: string): Version | undefined {
  if (text.length > 16) return undefined;
  let major = -1;
  let minor = -1;
  let number = -1;
  for (let at = 0; at < text.length; at++) {
    const unit = text.charCodeAt(at);
    if (unit >= zero && unit <= zero + 9 && number !== 0) {
      number = Math.max(number, 0) * 10 + unit - zero;
    } else if (unit === dot && number >= 0 && major < 0) {
      major = minor;
      minor = number;
      number = -1;
    } else {
      return undefined;
    }
  }
  return major >= 0 && number >= 0
    ? { major, minor, patch: number, prerelease: release }
    : undefined;
}
