import { generateKeyPairSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../support/process.ts';

export const exampleFlags = readFileSync(
  join(root, 'examples/flags.yml'),
  'utf8',
);

/** A value for each `${NAME}` in options, as their reader would set it. */
export function variablesFor(text: string): Record<string, string> {
  return Object.fromEntries(
    [...text.matchAll(/\$\{(\w+)\}/g)].map(([, name]) => [
      name,
      name.endsWith('_URL') ? 'https://example.com/' : name.toLowerCase(),
    ]),
  );
}

/** A file for each relative file name in options. Only a signing key has content. */
export function filesFor(text: string): Record<string, string> {
  const names = text.match(/(?<=: '?)\w[\w/-]*\.(pem|crt|key|json)\b/g) ?? [];
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const key = String(privateKey.export({ type: 'pkcs8', format: 'pem' }));
  return Object.fromEntries(
    names.map((name) => [name, name.includes('signing') ? key : '']),
  );
}
