import type { Grant } from '../environments/principal.ts';
import { Refusal } from '../request-error.ts';
import { digestOf, type SigningKey } from '../auth/signing-key.ts';
import type { Call } from '../server/http/request-context.ts';
import { json, type Reply } from '../server/http/reply.ts';
import type { Route } from '../server/http/route.ts';

/** The key in force. It may change when the options are reloaded. */
export type CurrentKey = () => SigningKey | undefined;

/** Adds `X-Flagrelay-Signature` to a reply. `request` is the body it answers. */
export type Sign = (
  reply: Reply,
  call: Call,
  grant: Grant,
  request?: Buffer,
) => Reply;

const nonceHeader = 'x-flagrelay-nonce';
const longestNonce = 128;

/** The public key that signatures can be checked with. It needs no API key. */
export function jwksRoute(currentKey: CurrentKey): Route {
  return {
    method: 'GET',
    path: '/.well-known/jwks.json',
    ownAuth: true,
    handle() {
      const key = currentKey();
      if (key) return json(key.jwks, 200, { 'Cache-Control': 'no-cache' });
      const message = 'this relay does not sign. Set signing.private_key_file.';
      throw new Refusal('not-found', message);
    },
  };
}

/**
 * Signs replies for the request that they answer, so that none can stand in for
 * another. Every claim is always there: a client lets an absent one pass.
 */
export function signer(currentKey: CurrentKey): Sign {
  return (reply, call, grant, request) => {
    const key = currentKey();
    if (!key) return reply;
    const signature = key.sign(reply.body ?? '', {
      environment: grant.environment.id,
      key: grant.key === undefined ? '' : digestOf(grant.key),
      context: digestOf(request ?? ''),
      nonce: call.header(nonceHeader)?.slice(0, longestNonce) ?? '',
      etag: reply.headers?.ETag ?? '',
    });
    const headers = { ...reply.headers, 'X-Flagrelay-Signature': signature };
    return { ...reply, headers };
  };
}

/** Signing costs far more than one evaluation, so only those who ask pay. */
export function whenAsked(sign: Sign): Sign {
  return (reply, call, grant, request) =>
    call.header(nonceHeader) ? sign(reply, call, grant, request) : reply;
}
