import {
  createHash,
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  sign,
  type JsonWebKey,
  type KeyObject,
} from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { InputError } from '../documents/input-error.ts';
import { getErrorMessage } from '../errors.ts';
import type { SigningOptions } from '../options/signing.ts';

const curve = 'prime256v1';

/** The unpadded base64url SHA-256 of some bytes. */
export function sha256(content: string | Buffer): string {
  return createHash('sha256').update(content).digest('base64url');
}

/**
 * An ES256 key. It signs with node:crypto, which is synchronous, where jose
 * would encode each body in JavaScript.
 */
export class SigningKey {
  /** Its public half, as providers take it in `publicKeys`. */
  readonly jwks: { readonly keys: readonly JsonWebKey[] };
  readonly #key: KeyObject;
  readonly #id: string;

  constructor(key: KeyObject) {
    const { crv, kty, x, y } = createPublicKey(key).export({ format: 'jwk' });
    // RFC 7638's thumbprint, so that every node names the key alike.
    const kid = sha256(JSON.stringify({ crv, kty, x, y }));
    this.jwks = { keys: [{ kty, crv, x, y, kid, alg: 'ES256', use: 'sig' }] };
    this.#key = key;
    this.#id = kid;
  }

  /** A detached JWS over `body`, with `claims` in its protected header. */
  sign(body: string | Buffer, claims: object): string {
    const iat = Math.floor(Date.now() / 1000);
    const fields = { alg: 'ES256', kid: this.#id, iat, ...claims };
    const header = encode(JSON.stringify(fields));
    const proof = sign('sha256', Buffer.from(`${header}.${encode(body)}`), {
      key: this.#key,
      dsaEncoding: 'ieee-p1363',
    });
    return `${header}..${encode(proof)}`;
  }
}

function encode(content: string | Buffer): string {
  const bytes = typeof content === 'string' ? Buffer.from(content) : content;
  return bytes.toString('base64url');
}

export function generatePrivateKey(): KeyObject {
  return generateKeyPairSync('ec', { namedCurve: curve }).privateKey;
}

/** Reads the key that the options name, if any. Throws `InputError`. */
export async function readSigningKey({
  private_key_file: file,
}: SigningOptions): Promise<SigningKey | undefined> {
  if (file === undefined) return undefined;
  const pem = await readFile(file).catch((error: unknown) => {
    const message = `cannot read the signing key: ${getErrorMessage(error)}`;
    throw new InputError({ file, message });
  });
  const key = parsePem(pem);
  if (key?.asymmetricKeyDetails?.namedCurve === curve)
    return new SigningKey(key);
  throw new InputError({
    file,
    message:
      'the signing key must be an unencrypted P-256 private key in PEM. "flagrelay keygen --signing" makes one.',
  });
}

function parsePem(bytes: Buffer): KeyObject | undefined {
  // Windows PowerShell writes UTF-16 when it redirects output to a file.
  const text = bytes.toString(bytes[0] === 0xff ? 'utf16le' : 'utf8');
  try {
    // With a passphrase, OpenSSL does not stop to ask for one on the terminal.
    return createPrivateKey({ key: text.trim(), passphrase: '' });
  } catch {
    return undefined;
  }
}
