import { createHmac } from 'node:crypto';
import { sameSecret } from '../../digest.ts';
import type { Grant } from '../../environments/principal.ts';
import { Refusal } from '../../request-error.ts';
import type { Topic } from '../../environments/subscriptions.ts';
import { memoize } from '../../memoize.ts';
import type { HttpOptions } from '../../options/http.ts';
import type { Call } from '../../server/http/request-context.ts';
import {
  sseMessage,
  type EventStreams,
} from '../../server/http/event-streams.ts';
import { pieceOf, type Piece } from '../../server/http/json-fragments.ts';
import type { Route } from '../../server/http/route.ts';

interface RefetchStream {
  readonly route: Route;
  /** The JSON entry of `eventStreams` for a grant. */
  describe(grant: Grant): string;
  /** Differs whenever a stream's earlier address would stop working. */
  identityOf(grant: Grant): Piece;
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
  const tokenOf = memoize(({ environment, key }: Grant) =>
    createHmac('sha256', JSON.stringify([key, required]))
      .update(`flagrelay stream v1 ${environment.id}`)
      .digest('base64url'),
  );
  const addressOf = memoize((grant: Grant) => {
    const base = public_url?.replace(/\/+$/, '') ?? '';
    const id = encodeURIComponent(grant.environment.id);
    return `${base}/env/${id}/ofrep/v1/events?token=${tokenOf(grant)}`;
  });

  function admit(call: Call): Grant {
    const token = call.query.get('token');
    if (token === null) {
      call.requireHeaders(ofrep.auth_headers);
      return call.admit();
    }
    const grant = call.access
      .grants(call.credentials().environmentId)
      .find((candidate) => sameSecret(token, tokenOf(candidate)));
    if (grant) return call.access.charge(grant);
    throw new Refusal('unauthenticated', 'the token is not valid any more.');
  }

  return {
    identityOf: memoize((grant) => pieceOf(addressOf(grant))),

    describe(grant) {
      // `since` lets the stream tell of a change between this answer and its start.
      const url = `${addressOf(grant)}&since=${grant.environment.revision}`;
      return JSON.stringify(
        public_url === undefined
          ? { type: 'sse', endpoint: { requestUri: url } }
          : { type: 'sse', url },
      );
    },

    route: {
      method: 'GET',
      path: '/ofrep/v1/events',
      ownAuth: true,
      handle(call) {
        const grant = admit(call);
        grant.environment.ready();
        const { revision } = grant.environment;
        const since = call.header('last-event-id') ?? call.query.get('since');
        return streams.open({
          grant,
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
