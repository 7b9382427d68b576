// A cache key leaves credentials out, so that they can rotate. But a credential
// often chooses the flags, so each snapshot says which one fetched it.
import { scryptSync } from 'node:crypto';
import { isObject } from '@flagrelay/core';
import type { Snapshot } from '../environments/snapshot.ts';
import type { Source } from '../sources/source.ts';
import { splitAddress, type AnySource } from './key.ts';

/**
 * A one-way name for all that a source sends and its cache key leaves out.
 * `undefined` if there is nothing of the kind.
 */
export function fingerprintCredential(
  source: AnySource,
  cacheKey: string,
): string | undefined {
  // ConfigCat's cache key is made from the SDK key itself.
  if (source.type === 'configcat') return undefined;
  const { key, headers, url, base_url } = source;
  const secrets = [
    ...(typeof key === 'string' ? [key] : []),
    ...Object.entries(isObject(headers) ? headers : {})
      .map(([name, value]) => JSON.stringify([name.toLowerCase(), value]))
      .sort(),
    ...[url, base_url].flatMap((address) =>
      typeof address === 'string' ? splitAddress(address).secrets : [],
    ),
  ];
  if (secrets.length === 0) return undefined;
  // A slow hash, since a password in a URL may be easy to guess.
  const hash = scryptSync(JSON.stringify(secrets), cacheKey, 12, { N: 4096 });
  return hash.toString('hex');
}

/** Marks each snapshot of `source` with who fetched it. */
export function withCredential(
  source: Source,
  mark: Pick<Snapshot, 'credential' | 'pollIntervalMs'>,
): Source {
  return {
    ...source,
    async fetch(current, signal) {
      // Under another credential, the same ETag may name other flags.
      const own = current?.credential === mark.credential ? current : undefined;
      const compiled = await source.fetch(own, signal);
      return (
        compiled && { ...compiled, snapshot: { ...compiled.snapshot, ...mark } }
      );
    },
  };
}
