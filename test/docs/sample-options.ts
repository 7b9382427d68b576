import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { makeCertificate } from '../support/certificate.ts';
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

/** A file for each relative file name in options. All but JSON hold a key and its certificate. */
export function filesFor(text: string): Record<string, string> {
  const names = text.match(/(?<=: '?)\w[\w/-]*\.(pem|crt|key|json)\b/g) ?? [];
  const { key, cert } = makeCertificate('example.com');
  return Object.fromEntries(
    names.map((name) => [name, name.endsWith('.json') ? '' : key + cert]),
  );
}
