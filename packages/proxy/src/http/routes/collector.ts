import { isObject } from '@flagrelay/core';
import type { Grant } from '../../environments/access.ts';
import { Refusal } from '../../environments/refusal.ts';
import type { BodyLimit } from '../body.ts';
import type { Call } from '../call.ts';
import { checkRequest, parseRequestJson } from '../request-json.ts';
import { json, type Route } from '../route.ts';

/** A body's value. */
export interface Parsed {
  readonly body: unknown;
  /** What was written between each event's braces, where that is known. */
  readonly texts: readonly string[];
}

/** A body sent to the collector. */
export interface Submission {
  readonly events: readonly unknown[];
  readonly meta: Record<string, unknown>;
  readonly texts: Parsed['texts'];
  /** Tells senders apart as far as a request can, and is the same in a retry. */
  readonly sender: string;
}

/** Where the route hands its batches. */
export interface Collector {
  limitFor(grant: Grant): BodyLimit;
  /** A quicker way to parse a usual body of UTF-8. `undefined` for any other. */
  parse(body: Buffer): Parsed | undefined;
  /** Resolves to the answer once the batch is safe, or throws `Refusal`. */
  collect(grant: Grant, submission: Submission): Promise<object>;
}

/** GO Feature Flag's data collector. It reads JSON whatever the media type. */
export function collectorRoute(collector: Collector): Route {
  return {
    method: 'POST',
    path: '/v1/data/collector',
    async handle(call) {
      const known = admitByHeaders(call);
      const bytes = await call.body(known && collector.limitFor(known));
      checkRequest(bytes);
      // Depth is judged event by event, so that one does not sink the rest.
      const { body, texts } = collector.parse(bytes) ?? {
        body: parseRequestJson(bytes, Infinity),
        texts: [],
      };
      const fields = isObject(body) ? body : {};
      const grant = known ?? admitByBody(call, fields.apiKey);
      const { events } = fields;
      const meta = fields.meta ?? {};
      if (!Array.isArray(events) || !isObject(meta)) {
        const shape = '{"meta": {…}, "events": […]}';
        throw new Refusal('malformed', `the body must be ${shape}.`);
      }
      const sender = call.header('user-agent') ?? '';
      // Not awaited, so that the parsed body can go while the disk works.
      return collector
        .collect(grant, { events, meta, texts, sender })
        .then(json);
    },
  };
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
