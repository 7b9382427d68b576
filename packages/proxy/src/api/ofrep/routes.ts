import { isObject, type Context, type Result } from '@flagrelay/core';
import { viewOf } from '../../environments/principal.ts';
import { toOfrep } from './result.ts';
import { Refusal } from '../../request-error.ts';
import { encodeOnce } from '../../environments/view.ts';
import type { HttpOptions } from '../../options/http.ts';
import type { Call } from '../../server/http/request-context.ts';
import type { EventStreams } from '../../server/http/event-streams.ts';
import { etagOf, join, pieceOf } from '../../server/http/json-fragments.ts';
import {
  encodedJson,
  refuseAsJson,
  type Reply,
} from '../../server/http/reply.ts';
import type { RouteGroup } from '../../server/http/route.ts';
import { whenAsked, type Sign } from '../jwks.ts';
import { refetchStream } from './events.ts';

/** OFREP 0.3: single and bulk evaluation, and the event stream. */
export function ofrepRoutes(
  options: HttpOptions,
  streams: EventStreams,
  sign: Sign,
): RouteGroup {
  const events = refetchStream(options, streams);
  const signSingle = whenAsked(sign);
  const toReply = encodeOnce(singleReply);
  const toPiece = encodeOnce((key, result) =>
    pieceOf(JSON.stringify(toOfrep(key, result))),
  );

  async function single(call: Call): Promise<Reply> {
    const grant = call.admit();
    const body = await call.body();
    const context = contextOf(call.parse(body));
    const key = call.param('key') ?? '';
    const result = viewOf(grant).evaluate(key, context);
    // OpenFeature's Python provider fails on a result that has no variant.
    const needsVariant =
      result.variant === undefined &&
      call.header('user-agent')?.startsWith('python-requests/');
    const reply = toReply(
      key,
      needsVariant ? { ...result, variant: '' } : result,
    );
    return signSingle(reply, call, grant, body);
  }

  async function bulk(call: Call): Promise<Reply> {
    const grant = call.admit();
    const body = await call.body();
    const context = contextOf(call.parse(body));
    const pieces = viewOf(grant).evaluateAll(context, toPiece);
    // A client that changes its key must learn the new address of its stream.
    const etag = etagOf(pieces, events.identityOf(grant));
    const reply =
      call.notModified(etag) ??
      encodedJson(
        join(
          '{"flags":[',
          pieces,
          `],"eventStreams":[${events.describe(grant)}]}`,
          call,
        ),
        200,
        { ETag: etag },
      );
    return sign(reply, call, grant, body);
  }

  return {
    options: options.ofrep,
    routes: [
      {
        method: 'POST',
        path: '/ofrep/v1/evaluate/flags/{key...}',
        handle: single,
      },
      { method: 'POST', path: '/ofrep/v1/evaluate/flags', handle: bulk },
      events.route,
    ],
    refuse(refusal, call) {
      const reply = refuseAsJson(refusal, call.param('key'));
      // In OFREP, 404 means that a flag is missing.
      return refusal.kind === 'unknown-environment'
        ? { ...reply, status: 400 }
        : reply;
    },
  };
}

export function singleReply(key: string, result: Result): Reply {
  const { errorCode } = result;
  const status = !errorCode ? 200 : errorCode === 'FLAG_NOT_FOUND' ? 404 : 400;
  return encodedJson(JSON.stringify(toOfrep(key, result)), status);
}

/**
 * Providers send no body, or `{}`, when they have nothing to say. Attributes
 * outside `context` are a mistake, which would quietly give the wrong results.
 */
function contextOf(body: unknown = {}): Context {
  const context =
    isObject(body) &&
    ('context' in body || Object.keys(body).length === 0) &&
    (body.context ?? {});
  if (!isObject(context)) {
    throw new Refusal('malformed', 'the body must be {"context": {…}}.');
  }
  if (typeof (context.targetingKey ?? '') !== 'string') {
    throw new Refusal('malformed', 'targetingKey must be a string.');
  }
  return context;
}
