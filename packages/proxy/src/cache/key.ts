import { createHash } from 'node:crypto';
import { fingerprint } from '../digest.ts';

/** A source's options, of any type. */
export type AnySource = Readonly<Record<string, unknown>>;

/** The fields that say where a source points. No other is part of a key. */
const pointers = ['type', 'url', 'base_url', 'ref', 'path', 'format'];

/** Tokens, and the parts of S3's, Google's and Azure's signed URLs that rotate. */
const secretParameter =
  /key|token|secret|sig|pass|pwd|auth|credential|expires|policy|jwt|^x-amz-|^x-goog-|^(code|s[eptv]|sk[a-z]+)$/i;

/** The key of an environment's entry. Changing this orphans every stored one. */
export function buildCacheKey(id: string, source: AnySource): string {
  if (source.type === 'configcat') {
    const name = `${String(source.key)}_config_v6.json_v2`;
    return createHash('sha1').update(name).digest('hex');
  }
  const parts = pointers.flatMap((name) => {
    const value = source[name];
    if (typeof value !== 'string') return [];
    return [name, name.endsWith('url') ? splitAddress(value).place : value];
  });
  return `flagrelay:v1:${id}:${fingerprint(...parts)}`;
}

/** Separates where an address points from the credentials in it. */
export function splitAddress(address: string): {
  place: string;
  secrets: string[];
} {
  if (!/^[\w+]+:\/\//.test(address) || !URL.canParse(address)) {
    // Git's `user@host:path`.
    const [user = ''] = /^[^/@]*@/.exec(address) ?? [];
    return { place: address.slice(user.length), secrets: user ? [user] : [] };
  }
  const { protocol, username, password, host, pathname, searchParams } =
    new URL(address);
  const secrets = username || password ? [`${username}:${password}`] : [];
  const query = new URLSearchParams();
  searchParams.sort();
  for (const [name, value] of searchParams) {
    if (secretParameter.test(name)) secrets.push(`${name}=${value}`);
    else query.append(name, value);
  }
  const path = pathname.replace(/\/+$/, '');
  return { place: `${protocol}//${host}${path}?${query.toString()}`, secrets };
}
