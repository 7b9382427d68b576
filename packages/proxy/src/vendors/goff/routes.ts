import type { HttpOptions } from '../../options/http.ts';
import {
  sseMessage,
  type EventStreams,
} from '../../server/http/event-streams.ts';
import { json, type Reply } from '../../server/http/reply.ts';
import type { RequestContext } from '../../server/http/request-context.ts';
import type { RouteGroup, StreamingResponse } from '../../server/http/route.ts';
import { followChanges, type ChangeFeed } from './changes.ts';
import { sendConfiguration, sendHashes } from './configuration.ts';
import { evaluateAll, evaluateFlag } from './evaluation.ts';
import { vendor } from './protocol.ts';
import type { WebSockets } from './websockets.ts';

/** The routes of GO Feature Flag's relay, so that its providers can use this one. */
export function goffRoutes(
  options: HttpOptions,
  streams: EventStreams,
  sockets: WebSockets,
): RouteGroup {
  const overWebSocket = (request: RequestContext): Promise<StreamingResponse> =>
    sockets.open(() => follow(request));

  const overSse =
    (request: RequestContext): StreamingResponse =>
    (response, headers) => {
      const { next, ...feed } = follow(request);
      const transform = (): Buffer => sseMessage(next());
      streams.open({ ...feed, transport: 'sse', transform })(response, headers);
    };

  return {
    // Its providers call these beside OFREP, so they follow its options.
    options: options.ofrep,
    routes: [
      {
        method: 'POST',
        path: '/v1/feature/{key...}/eval',
        handle: evaluateFlag,
      },
      { method: 'POST', path: '/v1/allflags', handle: evaluateAll },
      {
        method: 'POST',
        path: '/v1/flag/configuration',
        handle: sendConfiguration,
      },
      { method: 'GET', path: '/v1/flag/change', handle: sendHashes },
      { method: 'POST', path: '/v1/flag/change', handle: sendHashes },
      { method: 'GET', path: '/ws/v1/flag/change', handle: overWebSocket },
      {
        method: 'GET',
        path: '/stream/v1/ws/flag/change',
        handle: overWebSocket,
      },
      { method: 'GET', path: '/stream/v1/sse/flag/change', handle: overSse },
      {
        method: 'GET',
        path: '/health',
        skipsAuthHeaders: true,
        handle: health,
      },
    ],
  };
}

/** Browsers cannot give a stream headers, so its key may be in the query. */
function follow(request: RequestContext): ChangeFeed {
  const apiKey = request.query.get('apiKey') ?? undefined;
  return followChanges(request.authorize({ vendor, apiKey }));
}

/** Probes carry no key. It covers the environment that is named, or else all. */
function health(request: RequestContext): Reply {
  const { environmentId } = request.credentials();
  const environments =
    environmentId === undefined
      ? request.authorizer
          .principals(undefined)
          .map(({ environment }) => environment)
      : [request.authorizer.resolveEnvironment({ environmentId })];
  const initialized = environments.every(({ current }) => current);
  return json({ initialized }, initialized ? 200 : 503);
}
