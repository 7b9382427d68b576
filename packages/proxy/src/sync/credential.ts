// A cache key leaves credentials out, so that they can rotate. But a credential
// often chooses the flags, so each snapshot says which one fetched it.
import { scryptSync } from 'node:crypto';
import { findSourceDescriptor, type SourceOptions } from '../sources/table.ts';

/**
 * A one-way name for all that a source sends and its cache key leaves out.
 * `undefined` if there is nothing of the kind.
 */
export function fingerprintCredential(
  source: SourceOptions,
  cacheKey: string,
): string | undefined {
  const secrets = findSourceDescriptor(source).credential?.(source) ?? [];
  if (secrets.length === 0) return undefined;
  // A slow hash, since a password in a URL may be easy to guess.
  const hash = scryptSync(JSON.stringify(secrets), cacheKey, 12, { N: 4096 });
  return hash.toString('hex');
}
