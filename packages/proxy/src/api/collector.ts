import { isObject } from '@flagrelay/core';
import type { Principal } from '../environments/principal.ts';
import type { Collector } from '../events/ingest/collector.ts';
import { LargeNumbers } from '../events/ingest/large-numbers.ts';
import { RequestError } from '../request-error.ts';
import { json } from '../server/http/reply.ts';
import type { RequestContext } from '../server/http/request-context.ts';
import { parseRequestJson } from '../server/http/request-json.ts';
import type { Route } from '../server/http/route.ts';

export type { Collector };

/** GO Feature Flag's data collector. It reads JSON whatever the media type. */
export function collectorRoute(collector: Collector): Route {
  return {
    method: 'POST',
    path: '/v1/data/collector',
    async handle(request) {
      const known = authorizeByHeaders(request);
      const body = await request.body(known && collector.limitFor(known));
      const numbers = new LargeNumbers(body);
      // Depth is judged event by event, so that one does not sink the rest.
      const value = parseRequestJson(numbers.quoted, Infinity);
      const fields = isObject(value) ? value : {};
      const principal = known ?? authorizeByBody(request, fields.apiKey);
      const { events } = fields;
      const meta = fields.meta ?? {};
      if (!Array.isArray(events) || !isObject(meta)) {
        const shape = '{"meta": {…}, "events": […]}';
        throw new RequestError('malformed', `the body must be ${shape}.`);
      }
      const sender = describeSender(request);
      // Not awaited, so that the parsed body can go while the disk works.
      return collector
        .collect(principal, { events, meta, numbers, body, sender })
        .then(json);
    },
  };
}

/** The more this tells apart, the fewer new batches are taken for retries. */
function describeSender(request: RequestContext): string {
  const headers = ['user-agent', 'x-forwarded-for', 'forwarded'];
  return [
    request.raw.socket.remoteAddress,
    ...headers.map((name) => request.header(name)),
  ].join('\n');
}

/** `undefined` if the request needs a key, which may yet be in its body. */
function authorizeByHeaders(request: RequestContext): Principal | undefined {
  try {
    return request.authorize();
  } catch (error) {
    const kind = error instanceof RequestError && error.kind;
    const lacksKey =
      request.credentials().apiKey === undefined &&
      (kind === 'unauthenticated' || kind === 'unnamed-environment');
    if (lacksKey) return undefined;
    throw error;
  }
}

/** A closing page has no time for the preflight that a header would need. */
function authorizeByBody(request: RequestContext, apiKey: unknown): Principal {
  const principal = request.authorize(
    typeof apiKey === 'string' ? { apiKey } : {},
  );
  if (principal.audience === 'client') return principal;
  throw new RequestError(
    'forbidden',
    'only a client key may be sent in the body. Send a server key in X-API-Key.',
  );
}
