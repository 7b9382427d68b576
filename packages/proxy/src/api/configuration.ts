import type { ActiveSnapshot } from '../environments/environment.ts';
import { requireServerKey } from '../environments/principal.ts';
import { memoize } from '../memoize.ts';
import { encodedJson } from '../server/http/reply.ts';
import type { Route } from '../server/http/route.ts';
import type { Sign } from './jwks.ts';

/** The document, for providers that evaluate in process. */
export function configurationRoute(sign: Sign): Route {
  const getBody = memoize(({ snapshot, defaultContext }: ActiveSnapshot) =>
    Buffer.from(
      `{"format":"${snapshot.format}","document":${snapshot.text},"defaultContext":${JSON.stringify(defaultContext)}}`,
    ),
  );
  return {
    method: 'GET',
    path: '/v1/flag/configuration',
    handle(request) {
      const principal = request.authorize();
      if (!principal.environment.options.public_rules)
        requireServerKey(principal);
      const active = principal.environment.requireSnapshot();
      const etag = `"${active.id}"`;
      const reply =
        request.notModified(etag) ??
        encodedJson(getBody(active), 200, {
          ETag: etag,
          'Cache-Control': 'private, no-cache',
        });
      return sign(reply, request, principal);
    },
  };
}
