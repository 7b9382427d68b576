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

const maxVersionLength = 256;

/** Returns a parser that returns `undefined` for text that is not a version. */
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
  return (text) => {
    const match = text.length > maxVersionLength ? null : pattern.exec(text);
    if (!match) return undefined;
    return {
      major: Number(match[1]),
      minor: Number(match[2] ?? 0),
      patch: Number(match[3] ?? 0),
      prerelease: match[4]?.split('.') ?? [],
    };
  };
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
