import {
  compareVersions,
  versionParser,
  type Version,
} from '../../primitives/version.ts';

/** A version that may have more than three numbers, such as `26.1.18.8`. */
export interface Release {
  readonly version: Version;
  readonly further: readonly number[];
}

const furtherNumbers = /^([vV]?\d+\.\d+\.\d+)\.([\d.]*\d)([+-].*)?$/;

const parseVersion = versionParser({
  leadingV: true,
  missingParts: true,
  leadingZeros: true,
});

export function toRelease(value: unknown): Release | undefined {
  if (typeof value !== 'string' && typeof value !== 'number') return undefined;
  const text = String(value);
  const plain = parseVersion(text);
  if (plain) return { version: plain, further: [] };
  const [, start = '', numbers = '', suffix = ''] =
    furtherNumbers.exec(text) ?? [];
  const version = parseVersion(start + suffix);
  return version && { version, further: numbers.split('.').map(Number) };
}

/** Negative, zero or positive as `left` precedes, equals or follows `right`. */
export function compareReleases(left: Release, right: Release): number {
  const { major, minor, patch } = left.version;
  let order =
    major - right.version.major ||
    minor - right.version.minor ||
    patch - right.version.patch;
  const count = Math.max(left.further.length, right.further.length);
  for (let index = 0; order === 0 && index < count; index++) {
    order = (left.further[index] ?? 0) - (right.further[index] ?? 0);
  }
  return order || compareVersions(left.version, right.version);
}
