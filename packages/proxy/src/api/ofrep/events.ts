import { createHmac } from 'node:crypto';
import { sameSecret } from '../../digest.ts';
import type { Principal } from '../../environments/principal.ts';
import type { Topic } from '../../environments/subscriptions.ts';
import { memoize } from '../../memoize.ts';
import type { HttpOptions } from '../../options/http.ts';
import { RequestError } from '../../request-error.ts';
import {
  sseMessage,
  type EventStreams,
} from '../../server/http/event-streams.ts';
import {
  encodeFragment,
  type JsonFragment,
} from '../../server/http/json-fragments.ts';
import type { RequestContext } from '../../server/http/request-context.ts';
import type { Route } from '../../server/http/route.ts';

interface RefetchStream {
  readonly route: Route;
  /** The JSON entry of `eventStreams` for a principal. */
  describe(principal: Principal): string;
  /** Differs whenever a stream's earlier address would stop working. */
  getIdentity(principal: Principal): JsonFragment;
}

function refetchMessage(revision: string): Buffer {
  const event = { type: 'refetchEvaluation', etag: revision };
  return sseMessage(JSON.stringify(event), revision);
}

const refetches: Topic = {
  id: 'refetch',
  render: ({ environment }) => refetchMessage(environment.revision),
};

/** OFREP's event stream, which tells clients when to evaluate again. */
export function refetchStream(
  { ofrep, public_url }: HttpOptions,
  streams: EventStreams,
): RefetchStream {
  const required = Object.entries(ofrep.auth_headers);

  // `EventSource` cannot send headers, and URLs end up in logs. So the address
  // carries a token that is derived from the secrets: every node accepts it, it
  // ends with them, and it opens nothing else.
  const getToken = memoize(({ environment, key }: Principal) =>
    createHmac('sha256', JSON.stringify([key, required]))
      .update(`flagrelay stream v1 ${environment.id}`)
      .digest('base64url'),
  );
  const getAddress = memoize((principal: Principal) => {
    const base = public_url?.replace(/\/+$/, '') ?? '';
    const id = encodeURIComponent(principal.environment.id);
    return `${base}/env/${id}/ofrep/v1/events?token=${getToken(principal)}`;
  });

  function authorize(request: RequestContext): Principal {
    const token = request.query.get('token');
    if (token === null) {
      request.requireHeaders(ofrep.auth_headers);
      return request.authorize();
    }
    const principal = request.authorizer
      .principals(request.credentials().environmentId)
      .find((candidate) => sameSecret(token, getToken(candidate)));
    if (principal) return request.authorizer.checkRateLimit(principal);
    throw new RequestError(
      'unauthenticated',
      'the token is not valid any more.',
    );
  }

  return {
    getIdentity: memoize((principal) => encodeFragment(getAddress(principal))),

    describe(principal) {
      // `since` lets the stream tell of a change between this answer and its start.
      const url = `${getAddress(principal)}&since=${principal.environment.revision}`;
      return JSON.stringify(
        public_url === undefined
          ? { type: 'sse', endpoint: { requestUri: url } }
          : { type: 'sse', url },
      );
    },

    route: {
      method: 'GET',
      path: '/ofrep/v1/events',
      skipsAuthHeaders: true,
      handle(request) {
        const principal = authorize(request);
        principal.environment.requireSnapshot();
        const { revision } = principal.environment;
        const since =
          request.header('last-event-id') ?? request.query.get('since');
        return streams.open({
          principal,
          topic: refetches,
          transport: 'ofrep',
          known: refetchMessage(since ?? revision),
          // Sets the id that the client sends back when it reconnects.
          greeting: `id: ${revision}\n\n`,
        });
      },
    },
  };
}
