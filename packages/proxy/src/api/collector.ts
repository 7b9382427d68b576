import { isObject } from '@flagrelay/core';
import type { Grant } from '../environments/principal.ts';
import { Refusal } from '../request-error.ts';
import type { Collector } from '../events/ingest/collector.ts';
import { LargeNumbers } from '../events/ingest/large-numbers.ts';
import type { Call } from '../server/http/request-context.ts';
import { parseRequestJson } from '../server/http/request-json.ts';
import { json } from '../server/http/reply.ts';
import type { Route } from '../server/http/route.ts';

export type { Collector };

/** GO Feature Flag's data collector. It reads JSON whatever the media type. */
export function collectorRoute(collector: Collector): Route {
  return {
    method: 'POST',
    path: '/v1/data/collector',
    async handle(call) {
      const known = admitByHeaders(call);
      const body = await call.body(known && collector.limitFor(known));
      const numbers = new LargeNumbers(body);
      // Depth is judged event by event, so that one does not sink the rest.
      const value = parseRequestJson(numbers.quoted, Infinity);
      const fields = isObject(value) ? value : {};
      const grant = known ?? admitByBody(call, fields.apiKey);
      const { events } = fields;
      const meta = fields.meta ?? {};
      if (!Array.isArray(events) || !isObject(meta)) {
        const shape = '{"meta": {…}, "events": […]}';
        throw new Refusal('malformed', `the body must be ${shape}.`);
      }
      const sender = describeSender(call);
      // Not awaited, so that the parsed body can go while the disk works.
      return collector
        .collect(grant, { events, meta, numbers, body, sender })
        .then(json);
    },
  };
}

/** The more this tells apart, the fewer new batches are taken for retries. */
function describeSender(call: Call): string {
  const headers = ['user-agent', 'x-forwarded-for', 'forwarded'];
  return [
    call.request.socket.remoteAddress,
    ...headers.map((name) => call.header(name)),
  ].join('\n');
}

/** `undefined` if the request needs a key, which may yet be in its body. */
function admitByHeaders(call: Call): Grant | undefined {
  try {
    return call.admit();
  } catch (error) {
    const kind = error instanceof Refusal && error.kind;
    const lacksKey =
      call.credentials().apiKey === undefined &&
      (kind === 'unauthenticated' || kind === 'unnamed-environment');
    if (lacksKey) return undefined;
    throw error;
  }
}

/** A closing page has no time for the preflight that a header would need. */
function admitByBody(call: Call, apiKey: unknown): Grant {
  const grant = call.admit(typeof apiKey === 'string' ? { apiKey } : {});
  if (grant.audience === 'client') return grant;
  throw new Refusal(
    'forbidden',
    'only a client key may be sent in the body. Send a server key in X-API-Key.',
  );
}
