import { sha256, type SigningKey } from '../auth/signing-key.ts';
import type { Principal } from '../environments/principal.ts';
import { RequestError } from '../request-error.ts';
import { json, type Reply } from '../server/http/reply.ts';
import type { RequestContext } from '../server/http/request-context.ts';
import type { Route } from '../server/http/route.ts';

/** The key in force. It may change when the options are reloaded. */
export type CurrentKey = () => SigningKey | undefined;

/** Adds `X-Flagrelay-Signature` to a reply. `requestBody` is the body it answers. */
export type Sign = (
  reply: Reply,
  request: RequestContext,
  principal: Principal,
  requestBody?: Buffer,
) => Reply;

const nonceHeader = 'x-flagrelay-nonce';
const maxNonceLength = 128;

/** The public key that signatures can be checked with. It needs no API key. */
export function jwksRoute(currentKey: CurrentKey): Route {
  return {
    method: 'GET',
    path: '/.well-known/jwks.json',
    skipsAuthHeaders: true,
    handle() {
      const key = currentKey();
      if (key) return json(key.jwks, 200, { 'Cache-Control': 'no-cache' });
      const message = 'this relay does not sign. Set signing.private_key_file.';
      throw new RequestError('not-found', message);
    },
  };
}

/**
 * Signs replies for the request that they answer, so that none can stand in for
 * another. Every claim is always there: a client lets an absent one pass.
 */
export function createSigner(currentKey: CurrentKey): Sign {
  return (reply, request, principal, requestBody) => {
    const key = currentKey();
    if (!key) return reply;
    const signature = key.sign(reply.body ?? '', {
      environment: principal.environment.id,
      key: principal.key === undefined ? '' : sha256(principal.key),
      context: sha256(requestBody ?? ''),
      nonce: request.header(nonceHeader)?.slice(0, maxNonceLength) ?? '',
      etag: reply.headers?.ETag ?? '',
    });
    const headers = { ...reply.headers, 'X-Flagrelay-Signature': signature };
    return { ...reply, headers };
  };
}

/** Signing costs far more than one evaluation, so only those who ask pay. */
export function signOnlyWithNonce(sign: Sign): Sign {
  return (reply, request, principal, requestBody) =>
    request.header(nonceHeader)
      ? sign(reply, request, principal, requestBody)
      : reply;
}
