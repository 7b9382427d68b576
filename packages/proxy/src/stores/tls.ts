import { X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { createSecureContext, type SecureContext } from 'node:tls';
import { InputError } from '../documents/input-error.ts';
import { getErrorMessage } from '../errors.ts';
import type { StoreTlsOptions } from '../options/cache.ts';
import { getMinVersion } from '../options/tls.ts';

/** What `tls.connect` needs to reach a store. */
export interface ClientTls {
  readonly secureContext: SecureContext;
  readonly servername?: string;
}

/** `undefined` if TLS is off. Throws `InputError` for a file that is unusable. */
export async function readClientTls(
  options: StoreTlsOptions,
): Promise<ClientTls | undefined> {
  if (!options.enabled) return undefined;
  const { ca_file, certificates, server_name: servername } = options;
  const [own] = certificates;
  const ca = ca_file && (await readCertificate(ca_file));
  const cert = own && (await readCertificate(own.cert));
  try {
    const secureContext = createSecureContext({
      ca,
      cert,
      key: own && (await readFile(own.key)),
      minVersion: getMinVersion(options),
    });
    return { secureContext, ...(servername && { servername }) };
  } catch (error) {
    const message = `cannot use this key with its certificate: ${getErrorMessage(error)}`;
    throw new InputError({ file: own?.key, message });
  }
}

async function readCertificate(file: string): Promise<Buffer> {
  try {
    const pem = await readFile(file);
    // Node would take any text as a list of no authorities.
    new X509Certificate(pem);
    return pem;
  } catch (error) {
    const message = `cannot read a PEM certificate here: ${getErrorMessage(error)}`;
    throw new InputError({ file, message });
  }
}
