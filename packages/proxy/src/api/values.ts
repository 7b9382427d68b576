import type { Context } from '@flagrelay/core';
import { viewOf } from '../environments/principal.ts';
import { encodeOnce } from '../environments/view.ts';
import type { Call } from '../server/http/request-context.ts';
import { etagOf, join, pieceOf } from '../server/http/json-fragments.ts';
import { encodedJson, json, type Reply } from '../server/http/reply.ts';
import type { Route } from '../server/http/route.ts';
import { singleReply } from './ofrep/routes.ts';

const uncached = { 'Cache-Control': 'private, no-cache' };

/** Bare values for apps with no SDK. The query is the context. */
export function valuesRoutes(): Route[] {
  const toPiece = encodeOnce((key, { value }) =>
    value === undefined
      ? undefined
      : pieceOf(`${JSON.stringify(key)}:${JSON.stringify(value)}`),
  );

  function all(call: Call): Reply {
    const pieces = viewOf(call.admit())
      .evaluateAll(contextOf(call.query), toPiece)
      .filter((piece) => piece !== undefined);
    const etag = etagOf(pieces);
    return (
      call.notModified(etag) ??
      encodedJson(join('{', pieces, '}', call), 200, {
        ...uncached,
        ETag: etag,
      })
    );
  }

  function one(call: Call): Reply {
    const key = call.param('key') ?? '';
    const result = viewOf(call.admit()).evaluate(key, contextOf(call.query));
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
function contextOf(query: URLSearchParams): Context {
  const context = new Map<string, string | string[]>();
  for (const [name, value] of query) {
    const held = context.get(name);
    if (Array.isArray(held)) held.push(value);
    else context.set(name, held === undefined ? value : [held, value]);
  }
  return Object.fromEntries(context);
}
