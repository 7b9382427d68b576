import { viewOf } from '../../environments/principal.ts';
import { Refusal } from '../../request-error.ts';
import { buildTopicId, type Topic } from '../../environments/subscriptions.ts';
import type { HttpOptions } from '../../options/http.ts';
import type { Call } from '../../server/http/request-context.ts';
import {
  sseMessage,
  type EventStreams,
} from '../../server/http/event-streams.ts';
import { join } from '../../server/http/json-fragments.ts';
import type { Route, RouteGroup, Takeover } from '../../server/http/route.ts';
import {
  evalRequestOf,
  flagNotFound,
  memberEncoder,
  payloadOf,
  refuseAsText,
  vendor,
  type EvalRequest,
} from './protocol.ts';

/** ConfigCat Proxy's `/sse`: a result, and then each change to it. */
export function sseRoutes(
  options: HttpOptions,
  streams: EventStreams,
): RouteGroup {
  const toMember = memberEncoder();

  function oneFlag(call: Call): Takeover {
    const { key, sdkKey, user, contextFor } = requestOf(call);
    const grant = call.admit({ vendor, sourceKey: sdkKey });
    if (key === '') throw new Refusal('malformed', "'key' must be set");
    if (!viewOf(grant).has(key)) throw flagNotFound(key);
    const topic: Topic = {
      id: buildTopicId('sse eval', key, user),
      render: (grant) =>
        sseMessage(payloadOf(viewOf(grant).peek(key, contextFor(grant)))),
    };
    return streams.open({ grant, topic, transport: 'sse' });
  }

  function allFlags(call: Call): Takeover {
    const { sdkKey, user, contextFor } = requestOf(call);
    const grant = call.admit({ vendor, sourceKey: sdkKey });
    const topic: Topic = {
      id: buildTopicId('sse eval-all', user),
      render: (grant) =>
        join(
          'data: {',
          viewOf(grant).evaluateAll(contextFor(grant), toMember),
          '}\n\n',
        ),
    };
    return streams.open({ grant, topic, transport: 'sse' });
  }

  const routes: [string, Route['handle']][] = [
    ['/sse/eval/k/{data}', oneFlag],
    ['/sse/eval-all/k/{data}', allFlags],
    ['/sse/{environment}/eval/{data}', oneFlag],
    ['/sse/{environment}/eval-all/{data}', allFlags],
    ['/sse/{environment}/eval-all', allFlags],
  ];
  return {
    options: options.sse,
    routes: routes.map(([path, handle]) => ({ method: 'GET', path, handle })),
    refuse: refuseAsText({
      'unnamed-environment':
        "either the 'sdkId' path parameter or the 'sdkKey' data parameter must be set",
    }),
  };
}

const base64Url = /^(?:[\w-]{4})*(?:[\w-]{2}(?:==)?|[\w-]{3}=?)?$/;

/** The request travels in the path, as URL-safe Base64 of its JSON. */
function requestOf(call: Call): EvalRequest {
  const data = call.param('data') ?? btoa('{}');
  if (!base64Url.test(data)) {
    throw new Refusal('malformed', "failed to decode incoming 'data'");
  }
  const preamble = "failed to deserialize incoming 'data'";
  return evalRequestOf(call, Buffer.from(data, 'base64'), preamble);
}
