import { isObject, type Context, type Result } from '@flagrelay/core';
import { getView } from '../../environments/principal.ts';
import { encodeOnce } from '../../environments/view.ts';
import type { HttpOptions } from '../../options/http.ts';
import { RequestError } from '../../request-error.ts';
import type { EventStreams } from '../../server/http/event-streams.ts';
import {
  combineEtag,
  joinFragments,
  encodeFragment,
} from '../../server/http/json-fragments.ts';
import {
  encodedJson,
  formatJsonError,
  type Reply,
} from '../../server/http/reply.ts';
import type { RequestContext } from '../../server/http/request-context.ts';
import type { RouteGroup } from '../../server/http/route.ts';
import { signOnlyWithNonce, type Sign } from '../jwks.ts';
import { refetchStream } from './events.ts';
import { toOfrep } from './result.ts';

/** OFREP 0.3: single and bulk evaluation, and the event stream. */
export function ofrepRoutes(
  options: HttpOptions,
  streams: EventStreams,
  sign: Sign,
): RouteGroup {
  const events = refetchStream(options, streams);
  const signSingle = signOnlyWithNonce(sign);
  const toReply = encodeOnce(singleReply);
  const toFragment = encodeOnce((key, result) =>
    encodeFragment(JSON.stringify(toOfrep(key, result))),
  );

  async function single(request: RequestContext): Promise<Reply> {
    const principal = request.authorize();
    const body = await request.body();
    const context = parseContext(request.parse(body, principal.environment));
    const key = request.param('key') ?? '';
    const result = getView(principal).evaluate(key, context);
    // OpenFeature's Python provider fails on a result that has no variant.
    const needsVariant =
      result.variant === undefined &&
      request.header('user-agent')?.startsWith('python-requests/');
    const reply = toReply(
      key,
      needsVariant ? { ...result, variant: '' } : result,
    );
    return signSingle(reply, request, principal, body);
  }

  async function bulk(request: RequestContext): Promise<Reply> {
    const principal = request.authorize();
    const body = await request.body();
    const context = parseContext(request.parse(body, principal.environment));
    const fragments = getView(principal).evaluateAll(context, toFragment);
    // A client that changes its key must learn the new address of its stream.
    const etag = combineEtag(fragments, events.getIdentity(principal));
    const reply =
      request.notModified(etag) ??
      encodedJson(
        joinFragments(
          '{"flags":[',
          fragments,
          `],"eventStreams":[${events.describe(principal)}]}`,
          request,
        ),
        200,
        { ETag: etag },
      );
    return sign(reply, request, principal, body);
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
    formatError(error, request) {
      const reply = formatJsonError(error, request.param('key'));
      // In OFREP, 404 means that a flag is missing.
      return error.kind === 'unknown-environment'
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
function parseContext(body: unknown = {}): Context {
  const context =
    isObject(body) &&
    ('context' in body || Object.keys(body).length === 0) &&
    (body.context ?? {});
  if (!isObject(context)) {
    throw new RequestError('malformed', 'the body must be {"context": {…}}.');
  }
  if (typeof (context.targetingKey ?? '') !== 'string') {
    throw new RequestError('malformed', 'targetingKey must be a string.');
  }
  return context;
}
