/** A semantic version, without its build metadata. */
export interface Version {
  readonly major: number;
  readonly minor: number;
  readonly patch: number;
  readonly prerelease: readonly string[];
}

/** What a format accepts beyond Semantic Versioning 2.0. */
interface Leniency {
  /** `v1.2.3` */
  readonly leadingV?: boolean;
  /** `1` and `1.2` */
  readonly missingParts?: boolean;
  /** `2024.01.05` */
  readonly leadingZeros?: boolean;
}

/** Its place in Unicode, counted from `0`. */
const dot = -2;
const longestVersion = 256;
const release: readonly string[] = [];

/** Returns a parser that gives `undefined` for text that is no version. */
export function versionParser(
  leniency: Leniency = {},
): (text: string) => Version | undefined {
  const number = leniency.leadingZeros ? '\\d+' : '0|[1-9]\\d*';
  const part = `(?:\\.(${number}))${leniency.missingParts ? '?' : ''}`;
  const label = `(?:${number}|\\d*[A-Za-z-][\\dA-Za-z-]*)`;
  const pattern = new RegExp(
    `^${leniency.leadingV ? '[vV]?' : ''}(${number})${part}${part}` +
      `(?:-(${label}(?:\\.${label})*))?` +
      '(?:\\+[\\dA-Za-z-]+(?:\\.[\\dA-Za-z-]+)*)?$',
  );
  // The rules of a flag, and the flags of a bulk request, read the same text.
  let lastText = '';
  let lastVersion: Version | undefined;

  return (text) => {
    if (text === lastText) return lastVersion;
    if (text.length > longestVersion) return undefined;
    lastText = text;
    lastVersion = parsePlain(text) ?? versionOf(pattern.exec(text));
    return lastVersion;
  };
}

function versionOf(match: RegExpExecArray | null): Version | undefined {
  if (!match) return undefined;
  return {
    major: Number(match[1]),
    minor: Number(match[2] ?? 0),
    patch: Number(match[3] ?? 0),
    prerelease: match[4]?.split('.') ?? release,
  };
}

/** Reads the usual `1.2.3` several times faster than a pattern does. */
function parsePlain(text: string): Version | undefined {
  // Longer numbers would round differently here than in `Number`.
  if (text.length > 19) return undefined;
  let major = -1;
  let minor = -1;
  let patch = -1;
  for (let index = 0; index < text.length; index++) {
    const digit = text.charCodeAt(index) - 48;
    if (digit >= 0 && digit <= 9 && patch !== 0) {
      patch = patch < 0 ? digit : patch * 10 + digit;
    } else if (digit === dot && patch >= 0 && major < 0) {
      major = minor;
      minor = patch;
      patch = -1;
    } else {
      return undefined;
    }
  }
  if (major < 0 || patch < 0) return undefined;
  return { major, minor, patch, prerelease: release };
}

/** Negative, zero or positive as `left` precedes, equals or follows `right`. */
export function compareVersions(left: Version, right: Version): number {
  return (
    left.major - right.major ||
    left.minor - right.minor ||
    left.patch - right.patch ||
    (left.prerelease.length === 0 || right.prerelease.length === 0
      ? right.prerelease.length - left.prerelease.length
      : comparePrereleases(left.prerelease, right.prerelease))
  );
}

function comparePrereleases(
  left: readonly string[],
  right: readonly string[],
): number {
  for (const [index, label] of left.entries()) {
    const other = right[index];
    if (other === undefined) return 1;
    const order = label === other ? 0 : compareLabels(label, other);
    if (order !== 0) return order;
  }
  return left.length - right.length;
}

function compareLabels(left: string, right: string): number {
  const leftIsNumber = /^\d+$/.test(left);
  const rightIsNumber = /^\d+$/.test(right);
  if (leftIsNumber && rightIsNumber) return Number(left) - Number(right);
  if (leftIsNumber !== rightIsNumber) return leftIsNumber ? -1 : 1;
  return left < right ? -1 : 1;
}
