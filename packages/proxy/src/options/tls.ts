import type { SecureVersion } from 'node:tls';
import { z } from 'zod';
import { existingPath, section, text, toggle } from './fields.ts';

const versions = new Map<number, SecureVersion>([
  [1, 'TLSv1'],
  [1.1, 'TLSv1.1'],
  [1.2, 'TLSv1.2'],
  [1.3, 'TLSv1.3'],
]);

/** What TLS for the relay's ports has in common with TLS to a store. */
export const tlsFields = {
  enabled: toggle(false, 'Uses TLS.'),
  min_version: z
    .number()
    .refine((version) => versions.has(version), 'must be 1.0, 1.1, 1.2 or 1.3')
    .default(1.2)
    .describe('The oldest TLS version to accept.'),
  server_name: text
    .optional()
    .describe("The name to expect in a store's certificate."),
  certificates: z
    .array(
      z.strictObject({
        cert: existingPath.describe('A PEM certificate, with its chain.'),
        key: existingPath.describe('Its PEM private key.'),
      }),
    )
    .default([]),
};

export const tlsSchema = section(tlsFields).refine(
  ({ enabled, certificates }) => !enabled || certificates.length > 0,
  'is enabled, but lists no certificates',
);

export type TlsOptions = z.output<typeof tlsSchema>;

export function getMinVersion(options: TlsOptions): SecureVersion | undefined {
  return versions.get(options.min_version);
}
