import { randomBytes } from 'node:crypto';
import { generatePrivateKey, SigningKey } from '../auth/signing-key.ts';
import { print } from './output.ts';

export interface KeygenFlags {
  readonly signing?: boolean;
}

/** `flagrelay keygen`. Only the secret goes to standard output, for a file. */
export function keygen({ signing }: KeygenFlags): void {
  if (!signing) {
    // Hexadecimal needs no quotes in a shell or a URL; the prefix none in YAML.
    print([`fr_${randomBytes(24).toString('hex')}`]);
    return;
  }
  const key = generatePrivateKey();
  process.stdout.write(key.export({ type: 'pkcs8', format: 'pem' }));
  const { jwks } = new SigningKey(key);
  process.stderr.write(
    `Give providers this as publicKeys:\n${JSON.stringify(jwks)}\n`,
  );
}
