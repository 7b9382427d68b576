import { RetryAfterError } from './backoff.ts';
import {
  fetchText,
  createStatusError,
  type TextResponse,
  type RelayRequest,
} from './connection.ts';
import { isRecord } from './json.ts';
import type { ProviderOptions } from './options.ts';
import { parseClaims, randomId, verify } from './signature.ts';

/** An answer as it came, so that it can be stored and verified again. */
export interface CachedResponse {
  readonly body: string;
  readonly etag?: string | undefined;
  readonly signature?: string | undefined;
}

export function isCachedResponse(value: unknown): value is CachedResponse {
  return (
    isRecord(value) &&
    [value.body, value.etag ?? '', value.signature ?? ''].every(
      (field) => typeof field === 'string',
    )
  );
}

/** Throws if there are `publicKeys` and a stored copy does not satisfy them. */
export async function verifyCachedResponse(
  options: ProviderOptions,
  { body, etag, signature }: CachedResponse,
  request?: string,
): Promise<void> {
  if (!options.publicKeys) return;
  await verify(options, body, signature, { request, etag });
}

/** Fetches flags, verifies them, and keeps quiet while the relay asks it to. */
export class Fetcher {
  readonly #options: ProviderOptions;
  #lastError = '';
  #retryAt = 0;

  constructor(options: ProviderOptions) {
    this.#options = options;
  }

  /**
   * Gives `held` itself if that is still current. Throws for any other status
   * than 200, unless the answer is `acceptable`.
   */
  async fetch(
    path: string,
    request: RelayRequest,
    held?: CachedResponse,
    acceptable?: (answer: TextResponse) => boolean,
  ): Promise<CachedResponse> {
    const waitMs = this.#retryAt - performance.now();
    // A timer that was set for the end of the wait may fire a little early.
    if (waitMs > 20) throw new RetryAfterError(this.#lastError, waitMs);

    const options = this.#options;
    const nonce = options.publicKeys && randomId();
    const headers = { 'If-None-Match': held?.etag, 'X-Flagrelay-Nonce': nonce };
    const answer = await fetchText(options, path, { ...request, headers });
    const { status, body } = answer;
    const current = status === 304 && held?.etag ? held : undefined;
    if (status !== 200 && !current && !acceptable?.(answer)) {
      const error = createStatusError(answer);
      this.#lastError = error.message;
      this.#retryAt = performance.now() + error.retryAfterMs;
      throw error;
    }
    const etag = answer.headers.get('etag') ?? undefined;
    const signature = answer.headers.get('x-flagrelay-signature') ?? undefined;
    if (!nonce) return current ?? { body, etag };

    const expected = { request: request.body, nonce, etag: current?.etag };
    await verify(options, body, signature, expected);
    const claims = parseClaims(signature);
    // The nonce proves an answer new, however far the nodes' clocks are apart.
    const heldAt = Number(parseClaims(held?.signature).iat ?? 0);
    if (!claims.nonce && !(Number(claims.iat) >= heldAt)) {
      throw new Error('refused flags: older than those held.');
    }
    const signedTag = typeof claims.etag === 'string' ? claims.etag : etag;
    return current ?? { body, etag: signedTag, signature };
  }
}
