import { sleep } from '@flagrelay/client';
import type { Logger } from 'pino';
import { gitHostProofs, type WebhookProof } from '../auth/webhook-proofs.ts';
import { sameSecret } from '../digest.ts';
import type { Environment } from '../environments/environment.ts';
import type { HttpOptions } from '../options/http.ts';
import { RequestError, type RequestErrorKind } from '../request-error.ts';
import {
  plainText,
  statusByErrorKind,
  type Reply,
} from '../server/http/reply.ts';
import type { RequestContext } from '../server/http/request-context.ts';
import type { RouteGroup } from '../server/http/route.ts';

/** After ten seconds, GitHub counts a delivery as failed. */
const maxWaitMs = 8000;

/** Receivers that make an environment fetch now. They need no API key. */
export function webhookRoutes(
  { webhook }: HttpOptions,
  vendorProofs: readonly WebhookProof[],
  log: Logger,
): RouteGroup {
  const proofs = [...vendorProofs, ...gitHostProofs];
  const { user, password = '' } = webhook.auth;

  async function refresh(request: RequestContext): Promise<Reply> {
    if (user !== undefined) requireBasicAuth(request, `${user}:${password}`);
    const environment = await verify(request, proofs);
    log.info({ environment: environment.id }, 'webhook received');
    // The sender did its part. A failed fetch is retried, and shows in /status.
    const answered = new AbortController();
    await Promise.race([
      environment.refresh(),
      sleep(maxWaitMs, answered.signal),
    ]);
    answered.abort();
    return { status: 200 };
  }

  /** Checks the signature if an environment is named, and fetches nothing. */
  async function test(request: RequestContext): Promise<Reply> {
    if (request.credentials().environmentId !== undefined)
      await verify(request, proofs);
    log.info('test webhook received');
    return { status: 200 };
  }

  return {
    options: webhook,
    routes: (['GET', 'POST'] as const).flatMap((method) => [
      { method, path: '/hook/{environment}', handle: refresh },
      { method, path: '/hook-test', handle: test, skipsAuthHeaders: true },
    ]),
    formatError({ kind, message }, request) {
      const id = request.credentials().environmentId ?? '';
      // These routes began as ConfigCat Proxy's, and keep its words.
      const messages: Partial<Record<RequestErrorKind, string>> = {
        'unknown-environment': `SDK not found for identifier: '${id}'`,
        'wrong-method': 'Method Not Allowed',
        unauthenticated: 'Unauthorized',
      };
      return plainText(statusByErrorKind[kind], messages[kind] ?? message);
    },
  };
}

async function verify(
  request: RequestContext,
  proofs: readonly WebhookProof[],
): Promise<Environment> {
  const environment = request.authorizer.resolveEnvironment(
    request.credentials(),
  );
  const {
    webhook_signing_key: secret,
    webhook_signature_valid_for: validForSeconds,
  } = environment.options;
  if (secret === undefined) return environment;
  const body = await request.body();
  const delivery = { request, body, secret, validForSeconds };
  if (proofs.some((proof) => proof(delivery))) return environment;
  throw new RequestError('malformed', 'Signature validation failed');
}

function requireBasicAuth(request: RequestContext, expected: string): void {
  const encoded = /^basic +(.+)$/i.exec(
    request.header('authorization') ?? '',
  )?.[1];
  if (!sameSecret(Buffer.from(encoded ?? '', 'base64').toString(), expected)) {
    throw new RequestError('unauthenticated', 'the user or password is wrong.');
  }
}
