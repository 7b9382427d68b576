import { getView } from '../../environments/principal.ts';
import { buildTopicId, type Topic } from '../../environments/subscriptions.ts';
import type { HttpOptions } from '../../options/http.ts';
import { RequestError } from '../../request-error.ts';
import {
  sseMessage,
  type EventStreams,
} from '../../server/http/event-streams.ts';
import { joinFragments } from '../../server/http/json-fragments.ts';
import type { RequestContext } from '../../server/http/request-context.ts';
import type {
  Route,
  RouteGroup,
  StreamingResponse,
} from '../../server/http/route.ts';
import {
  parseEvalRequest,
  flagNotFound,
  memberEncoder,
  encodePayload,
  formatTextError,
  vendor,
  type EvalRequest,
} from './protocol.ts';

/** ConfigCat Proxy's `/sse`: a result, and then each change to it. */
export function sseRoutes(
  options: HttpOptions,
  streams: EventStreams,
): RouteGroup {
  const toMember = memberEncoder();

  function oneFlag(request: RequestContext): StreamingResponse {
    const { key, sdkKey, user, contextFor } = parseRequest(request);
    const principal = request.authorize({ vendor, sourceKey: sdkKey });
    if (key === '') throw new RequestError('malformed', "'key' must be set");
    if (!getView(principal).has(key)) throw flagNotFound(key);
    const topic: Topic = {
      id: buildTopicId('sse eval', key, user),
      render: (principal) =>
        sseMessage(
          encodePayload(getView(principal).peek(key, contextFor(principal))),
        ),
    };
    return streams.open({ principal, topic, transport: 'sse' });
  }

  function allFlags(request: RequestContext): StreamingResponse {
    const { sdkKey, user, contextFor } = parseRequest(request);
    const principal = request.authorize({ vendor, sourceKey: sdkKey });
    const topic: Topic = {
      id: buildTopicId('sse eval-all', user),
      render: (principal) =>
        joinFragments(
          'data: {',
          getView(principal).evaluateAll(contextFor(principal), toMember),
          '}\n\n',
        ),
    };
    return streams.open({ principal, topic, transport: 'sse' });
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
    formatError: formatTextError({
      'unnamed-environment':
        "either the 'sdkId' path parameter or the 'sdkKey' data parameter must be set",
    }),
  };
}

const base64Url = /^(?:[\w-]{4})*(?:[\w-]{2}(?:==)?|[\w-]{3}=?)?$/;

/** The request travels in the path, as URL-safe Base64 of its JSON. */
function parseRequest(request: RequestContext): EvalRequest {
  const data = request.param('data') ?? btoa('{}');
  if (!base64Url.test(data)) {
    throw new RequestError('malformed', "failed to decode incoming 'data'");
  }
  const preamble = "failed to deserialize incoming 'data'";
  return parseEvalRequest(request, Buffer.from(data, 'base64'), preamble);
}
