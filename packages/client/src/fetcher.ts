import { RetryLater } from './backoff.ts';
import { ask, refusalOf, type Answer, type Request } from './connection.ts';
import { isRecord } from './json.ts';
import type { ProviderOptions } from './options.ts';
import { claimsOf, randomId, verify } from './signature.ts';

/** An answer as it came, so that it can be stored and verified again. */
export interface Copy {
  readonly body: string;
  readonly etag?: string | undefined;
  readonly signature?: string | undefined;
}

export function isCopy(value: unknown): value is Copy {
  return (
    isRecord(value) &&
    [value.body, value.etag ?? '', value.signature ?? ''].every(
      (field) => typeof field === 'string',
    )
  );
}

/** Throws if there are `publicKeys` and a stored copy does not satisfy them. */
export async function verifyCopy(
  options: ProviderOptions,
  { body, etag, signature }: Copy,
  request?: string,
): Promise<void> {
  if (!options.publicKeys) return;
  await verify(options, body, signature, { request, etag });
}

/** Fetches flags, verifies them, and keeps quiet while the relay asks it to. */
export class Fetcher {
  readonly #options: ProviderOptions;
  #refusal = '';
  #quietUntil = 0;

  constructor(options: ProviderOptions) {
    this.#options = options;
  }

  /**
   * Gives `held` itself if that is still current. Throws for any other status
   * than 200, unless the answer is `acceptable`.
   */
  async fetch(
    path: string,
    request: Request,
    held?: Copy,
    acceptable?: (answer: Answer) => boolean,
  ): Promise<Copy> {
    const waitMs = this.#quietUntil - performance.now();
    // A timer that was set for the end of the wait may fire a little early.
    if (waitMs > 20) throw new RetryLater(this.#refusal, waitMs);

    const options = this.#options;
    const nonce = options.publicKeys && randomId();
    const headers = { 'If-None-Match': held?.etag, 'X-Flagrelay-Nonce': nonce };
    const answer = await ask(options, path, { ...request, headers });
    const { status, body } = answer;
    const current = status === 304 && held?.etag ? held : undefined;
    if (status !== 200 && !current && !acceptable?.(answer)) {
      const refusal = refusalOf(answer);
      this.#refusal = refusal.message;
      this.#quietUntil = performance.now() + refusal.retryAfterMs;
      throw refusal;
    }
    const etag = answer.headers.get('etag') ?? undefined;
    const signature = answer.headers.get('x-flagrelay-signature') ?? undefined;
    if (!nonce) return current ?? { body, etag };

    const expected = { request: request.body, nonce, etag: current?.etag };
    await verify(options, body, signature, expected);
    const claims = claimsOf(signature);
    // The nonce proves an answer new, however far the nodes' clocks are apart.
    const heldAt = Number(claimsOf(held?.signature).iat ?? 0);
    if (!claims.nonce && !(Number(claims.iat) >= heldAt)) {
      throw new Error('refused flags: older than those held.');
    }
    const signedTag = typeof claims.etag === 'string' ? claims.etag : etag;
    return current ?? { body, etag: signedTag, signature };
  }
}
