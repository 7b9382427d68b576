import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Authorizer } from '../../auth/authorizer.ts';
import type { Credentials, CredentialsReader } from '../../auth/credentials.ts';
import type { BufferPool } from '../../buffer-pool.ts';
import { sameSecret } from '../../digest.ts';
import type { Environment } from '../../environments/environment.ts';
import type { Principal } from '../../environments/principal.ts';
import type { Limits } from '../../options/limits.ts';
import { RequestError } from '../../request-error.ts';
import type { BodyLimit, BodyReader } from './body.ts';
import type { Headers, Reply } from './reply.ts';
import { parseRequestJson } from './request-json.ts';
import type { Target } from './router.ts';

const minPooledBytes = 2048;
const maxPooledBytes = 1024 * 1024;

/** What the requests of one port share. */
export interface RequestResources {
  readonly limits: Limits;
  readonly pool: BufferPool;
  readonly readCredentials: CredentialsReader;
}

/** One request, as a route sees it. */
export class RequestContext {
  readonly raw: IncomingMessage;
  readonly authorizer: Authorizer;
  readonly #response: ServerResponse;
  readonly #target: Target;
  readonly #bodies: BodyReader;
  readonly #resources: RequestResources;

  constructor(
    response: ServerResponse,
    target: Target,
    authorizer: Authorizer,
    bodies: BodyReader,
    resources: RequestResources,
  ) {
    this.raw = response.req;
    this.authorizer = authorizer;
    this.#response = response;
    this.#target = target;
    this.#bodies = bodies;
    this.#resources = resources;
  }

  get query(): URLSearchParams {
    return new URLSearchParams(this.#target.query);
  }

  /** A part of the route's path, decoded. */
  param(name: string): string | undefined {
    return decode(this.#target.params?.[name]);
  }

  /** `name` is in lower case. An empty header counts as absent. */
  header(name: string): string | undefined {
    const value = this.raw.headers[name];
    return typeof value === 'string' && value !== '' ? value : undefined;
  }

  /** Reads the environment and keys from the path and headers. `given` overrides them. */
  credentials(given?: Credentials): Credentials {
    const environmentId =
      given?.environmentId ??
      this.param('environment') ??
      decode(this.#target.prefix);
    return this.#resources.readCredentials(this, { ...given, environmentId });
  }

  /** Throws `RequestError` unless the request names and may use an environment. */
  authorize(given?: Credentials): Principal {
    return this.authorizer.authorize(this.credentials(given));
  }

  /** Throws `RequestError` unless the request has each header with its value. */
  requireHeaders(required: Headers | undefined): void {
    for (const name in required) {
      const given = this.header(name.toLowerCase()) ?? '';
      if (!sameSecret(given, required[name] ?? '')) {
        const message = 'a required header is missing or wrong.';
        throw new RequestError('unauthenticated', message);
      }
    }
  }

  body(limit?: BodyLimit): Promise<Buffer> {
    return this.#bodies.read(
      this.#response,
      limit ?? {
        bytes: this.#resources.limits.body_bytes,
        option: 'limits.body_bytes',
      },
    );
  }

  /**
   * Parses JSON within `limits.nesting`. No bytes give `undefined`. A body with a
   * context names the environment that evaluates it, which keeps long ids exact.
   */
  parse(bytes: Buffer, environment?: Environment): unknown {
    const format = environment?.current?.snapshot.format;
    return parseRequestJson(bytes, this.#resources.limits.nesting, format);
  }

  /** A buffer for the reply's body. It must not be kept beyond the response. */
  allocate(size: number): Buffer {
    if (size < minPooledBytes || size > maxPooledBytes)
      return Buffer.allocUnsafe(size);
    const buffer = this.#resources.pool.acquire(size);
    this.#response.once('finish', () => {
      this.#resources.pool.release(buffer);
    });
    return buffer;
  }

  /** The 304 to send if the caller already has the version `etag`. */
  notModified(
    etag: string,
    ifNoneMatch: string | undefined = this.header('if-none-match'),
  ): Reply | undefined {
    const matches = ifNoneMatch
      ?.split(',')
      .some((tag) => normalizeEtag(tag) === normalizeEtag(etag));
    return matches ? { status: 304, headers: { ETag: etag } } : undefined;
  }
}

// Proxies weaken ETags when they compress, and some clients drop the quotes.
function normalizeEtag(etag: string): string {
  return etag.trim().replace(/^W\/|"/g, '');
}

function decode(segment: string | undefined): string | undefined {
  if (!segment?.includes('%')) return segment;
  try {
    return decodeURIComponent(segment);
  } catch {
    // Some providers put a flag's key into the path without encoding it.
    return segment;
  }
}
