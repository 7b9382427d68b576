import { X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import {
  createSecureContext,
  DEFAULT_CIPHERS,
  type SecureContext,
  type SecureContextOptions,
  type Server,
  type TlsOptions as ServerOptions,
} from 'node:tls';
import type { Logger } from 'pino';
import { InputError } from '../documents/input-error.ts';
import { watchPath } from '../documents/watch.ts';
import { messageOf } from '../errors.ts';
import { minVersionOf, type TlsOptions } from '../options/tls.ts';
import { takeTurns } from '../take-turns.ts';

interface Certificate {
  readonly options: SecureContextOptions;
  readonly context: SecureContext;
  readonly x509: X509Certificate;
}

/** Certificates that were read and fit their keys. */
export interface CertificateSet {
  readonly options: TlsOptions;
  readonly certificates: readonly Certificate[];
}

/** Throws `InputError` if a file is missing or a key does not fit. */
export async function readCertificates(
  options: TlsOptions,
): Promise<CertificateSet> {
  const pairs = options.enabled ? options.certificates : [];
  // At its usual security level, OpenSSL 3 fails every handshake below TLS 1.2.
  const ciphers =
    options.min_version < 1.2 ? `${DEFAULT_CIPHERS}:@SECLEVEL=0` : undefined;
  const certificates = pairs.map(async (paths) => {
    try {
      const [cert, key] = await Promise.all([
        readFile(paths.cert),
        readFile(paths.key),
      ]);
      const secure = { cert, key, minVersion: minVersionOf(options), ciphers };
      const context = createSecureContext(secure);
      return { options: secure, context, x509: new X509Certificate(cert) };
    } catch (error) {
      throw new InputError({
        file: paths.cert,
        message: `cannot use this certificate with the key ${paths.key}: ${messageOf(error)}`,
      });
    }
  });
  return { options, certificates: await Promise.all(certificates) };
}

/**
 * The certificates of the relay's ports. When their files change, new
 * connections get the new ones, and open connections go on.
 */
export class Certificates {
  readonly #servers = new Set<Server>();
  readonly #log: Logger;
  #certificates: readonly Certificate[] = [];
  #watching = new AbortController();

  constructor(set: CertificateSet, log: Logger) {
    this.#log = log;
    this.replace(set);
  }

  /** Creates a server that uses these certificates, now and after a reload. */
  secure<Secured extends Server>(
    create: (options: ServerOptions) => Secured,
  ): Secured {
    const server = create({
      ...this.#certificates[0]?.options,
      SNICallback: (name, choose) => {
        const match = this.#certificates.find(({ x509 }) =>
          x509.checkHost(name),
        );
        choose(null, match?.context);
      },
    });
    this.#servers.add(server);
    return server;
  }

  replace(set: CertificateSet): void {
    this.#apply(set);
    this.#watching.abort();
    this.#watching = new AbortController();
    const { signal } = this.#watching;
    const inTurn = takeTurns();
    const reread = async (): Promise<void> => {
      try {
        const fresh = await readCertificates(set.options);
        if (!signal.aborted) this.#apply(fresh);
      } catch (error) {
        this.#log.warn(`the old certificates stay in use: ${messageOf(error)}`);
      }
    };
    for (const { cert, key } of set.options.certificates) {
      for (const path of [cert, key]) {
        watchPath(path, () => void inTurn(reread), signal, this.#log);
      }
    }
  }

  close(): void {
    this.#watching.abort();
  }

  #apply({ certificates }: CertificateSet): void {
    const [first] = certificates;
    if (!first) return;
    this.#certificates = certificates;
    for (const server of this.#servers) server.setSecureContext(first.options);
  }
}
