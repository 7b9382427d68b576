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
import { Poller } from '@flagrelay/client';
import type { Logger } from 'pino';
import { InputError } from '../documents/input-error.ts';
import { QuietPath } from '../documents/quiet-path.ts';
import { watchPath } from '../documents/watch.ts';
import { getErrorMessage } from '../errors.ts';
import { getMinVersion, type TlsOptions } from '../options/tls.ts';

const maxBackoffMs = 30_000;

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
  signal?: AbortSignal,
): Promise<CertificateSet> {
  const pairs = options.enabled ? options.certificates : [];
  // At its usual security level, OpenSSL 3 fails every handshake below TLS 1.2.
  const ciphers =
    options.min_version < 1.2 ? `${DEFAULT_CIPHERS}:@SECLEVEL=0` : undefined;
  const certificates = pairs.map(async (paths) => {
    try {
      // The first part of a chain is valid by itself, unlike that of a key.
      const cert = await new QuietPath(paths.cert).read(
        () => readFile(paths.cert),
        signal,
      );
      const key = await readFile(paths.key);
      const secure = { cert, key, minVersion: getMinVersion(options), ciphers };
      const context = createSecureContext(secure);
      return { options: secure, context, x509: new X509Certificate(cert) };
    } catch (error) {
      throw new InputError({
        file: paths.cert,
        message: `cannot use this certificate with the key ${paths.key}: ${getErrorMessage(error)}`,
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
    let lastCause: string | undefined;
    const poll = async (): Promise<void> => {
      try {
        const fresh = await readCertificates(set.options, signal);
        if (!signal.aborted) this.#apply(fresh);
        lastCause = undefined;
      } catch (error) {
        const cause = getErrorMessage(error);
        if (!signal.aborted && cause !== lastCause) {
          this.#log.warn(`the old certificates stay in use: ${cause}`);
        }
        lastCause = cause;
        throw error;
      }
    };
    // A failed read is tried again, since its cause may pass with no new event.
    const poller = new Poller({
      poll,
      intervalMs: Infinity,
      maxBackoffMs,
      signal,
    });
    const onChange = (): void => {
      poller.wake();
    };
    for (const { cert, key } of set.options.certificates) {
      for (const path of [cert, key]) {
        watchPath(path, { onChange, signal, log: this.#log });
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
