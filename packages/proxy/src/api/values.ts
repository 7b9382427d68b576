import type { Context } from '@flagrelay/core';
import { getView } from '../environments/principal.ts';
import { encodeOnce } from '../environments/view.ts';
import {
  combineEtag,
  joinFragments,
  encodeFragment,
} from '../server/http/json-fragments.ts';
import { encodedJson, json, type Reply } from '../server/http/reply.ts';
import type { RequestContext } from '../server/http/request-context.ts';
import type { Route } from '../server/http/route.ts';
import { singleReply } from './ofrep/routes.ts';

const uncached = { 'Cache-Control': 'private, no-cache' };

/** Bare values for apps with no SDK. The query is the context. */
export function valuesRoutes(): Route[] {
  const toFragment = encodeOnce((key, { value }) =>
    value === undefined
      ? undefined
      : encodeFragment(`${JSON.stringify(key)}:${JSON.stringify(value)}`),
  );

  function all(request: RequestContext): Reply {
    const fragments = getView(request.authorize())
      .evaluateAll(parseContext(request.query), toFragment)
      .filter((fragment) => fragment !== undefined);
    const etag = combineEtag(fragments);
    return (
      request.notModified(etag) ??
      encodedJson(joinFragments('{', fragments, '}', request), 200, {
        ...uncached,
        ETag: etag,
      })
    );
  }

  function one(request: RequestContext): Reply {
    const key = request.param('key') ?? '';
    const result = getView(request.authorize()).evaluate(
      key,
      parseContext(request.query),
    );
    return result.errorCode
      ? singleReply(key, result)
      : json(result.value ?? null, 200, uncached);
  }

  return [
    { method: 'GET', path: '/v1/values', handle: all },
    { method: 'GET', path: '/v1/values/{key...}', handle: one },
  ];
}

/** A name that is repeated gives a list. */
function parseContext(query: URLSearchParams): Context {
  const context = new Map<string, string | string[]>();
  for (const [name, value] of query) {
    const held = context.get(name);
    if (Array.isArray(held)) held.push(value);
    else context.set(name, held === undefined ? value : [held, value]);
  }
  return Object.fromEntries(context);
}
