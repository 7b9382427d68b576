// By hand, on Web Crypto: jose alone would fill most of the web provider's size.
import { parseRecord } from './json.ts';
import type { ProviderOptions } from './options.ts';

/** What a signature must be for, besides the provider's environment and key. */
export interface Expected {
  /** The request's body. */
  readonly request?: string | undefined;
  /** Left out for a stored copy, which answered an earlier request. */
  readonly nonce?: string | undefined;
  readonly etag?: string | undefined;
}

const encodeUtf8 = (text: string): Uint8Array<ArrayBuffer> =>
  new TextEncoder().encode(text);

function toBase64Url(bytes: Uint8Array): string {
  let binary = '';
  for (const byte of bytes) binary += String.fromCharCode(byte);
  return btoa(binary).replace(/=/g, '').replace(/\+/g, '-').replace(/\//g, '_');
}

function fromBase64Url(text: string): Uint8Array<ArrayBuffer> {
  const binary = atob(text.replace(/-/g, '+').replace(/_/g, '/'));
  return Uint8Array.from(binary, (character) => character.charCodeAt(0));
}

async function computeDigest(text: string): Promise<string> {
  const digest = await crypto.subtle.digest('SHA-256', encodeUtf8(text));
  return toBase64Url(new Uint8Array(digest));
}

/** Ninety-six random bits. Unlike `randomUUID`, this works on plain HTTP. */
export function randomId(): string {
  return toBase64Url(crypto.getRandomValues(new Uint8Array(12)));
}

/** The protected header of a detached JWS, not verified. */
export function parseClaims(signature = ''): Record<string, unknown> {
  const [header = ''] = signature.split('.');
  return parseRecord(new TextDecoder().decode(fromBase64Url(header)));
}

/** The header has no say: it is ES256, by whichever of the keys fits. */
async function isAuthentic(
  { publicKeys }: ProviderOptions,
  body: string,
  signature: string,
): Promise<boolean> {
  const [header = '', proof = ''] = signature.split('..');
  const signed = encodeUtf8(`${header}.${toBase64Url(encodeUtf8(body))}`);
  const es256 = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
  const { subtle } = crypto;
  for (const jwk of publicKeys?.keys ?? []) {
    const key = await subtle.importKey('jwk', jwk, es256, false, ['verify']);
    if (await subtle.verify(es256, key, fromBase64Url(proof), signed)) {
      return true;
    }
  }
  return false;
}

/** Throws unless one of `publicKeys` signed this body for this request. */
export async function verify(
  options: ProviderOptions,
  body: string,
  signature: string | undefined,
  { request = '', nonce, etag }: Expected,
): Promise<void> {
  const refuse = (why: string): Error => new Error(`refused flags: ${why}.`);
  if (!('subtle' in crypto)) {
    throw refuse('publicKeys needs crypto.subtle (HTTPS)');
  }
  if (!signature) throw refuse('no signature');
  if (!(await isAuthentic(options, body, signature).catch(() => false))) {
    throw refuse('the signature is not from publicKeys');
  }
  const claims = parseClaims(signature);
  const { environment, apiKey } = options;
  // An open environment signs for no key, so only its id can tell it apart.
  const knownById = environment && claims.key === '';
  const wanted = {
    environment,
    key: apiKey && !knownById && (await computeDigest(apiKey.trim())),
    context: await computeDigest(request),
    nonce,
    etag,
  };
  for (const [claim, value] of Object.entries(wanted)) {
    // Nobody can remove a claim; only a signer other than the relay omits one.
    if (value && (claims[claim] ?? value) !== value) {
      throw refuse(`the signature is for another ${claim}`);
    }
  }
}
