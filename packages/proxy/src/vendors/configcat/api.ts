import { requireServerKey, viewOf } from '../../environments/principal.ts';
import { Refusal } from '../../request-error.ts';
import { encodeOnce } from '../../environments/view.ts';
import type { HttpOptions } from '../../options/http.ts';
import type { Call } from '../../server/http/request-context.ts';
import { join } from '../../server/http/json-fragments.ts';
import {
  encodedJson,
  json,
  plainText,
  type Reply,
} from '../../server/http/reply.ts';
import type { Route, RouteGroup } from '../../server/http/route.ts';
import {
  evalRequestOf,
  flagNotFound,
  memberEncoder,
  payloadOf,
  refuseAsText,
  vendor,
} from './protocol.ts';

const badBody = 'failed to parse JSON body';

/** ConfigCat Proxy's `/api`. It evaluates environments of every format. */
export function apiRoutes(options: HttpOptions): RouteGroup {
  const toMember = memberEncoder();
  const toReply = encodeOnce((key, result): Reply => {
    switch (result.errorCode) {
      case undefined:
        return encodedJson(payloadOf(result));
      case 'FLAG_NOT_FOUND':
        return plainText(400, flagNotFound(key).message);
      case 'TARGETING_KEY_MISSING':
      case 'INVALID_CONTEXT':
        return plainText(400, result.errorMessage ?? '');
      default:
        return plainText(
          500,
          'the request failed; please check the logs for more details',
        );
    }
  });

  async function evaluate(call: Call): Promise<Reply> {
    const grant = call.admit({ vendor });
    const { key, contextFor } = evalRequestOf(call, await call.body(), badBody);
    return toReply(key, viewOf(grant).evaluate(key, contextFor(grant)));
  }

  async function evaluateAll(call: Call): Promise<Reply> {
    const grant = call.admit({ vendor });
    const { contextFor } = evalRequestOf(call, await call.body(), badBody);
    const members = viewOf(grant).evaluateAll(contextFor(grant), toMember);
    return encodedJson(join('{', members, '}', call));
  }

  return {
    options: options.api,
    routes: [
      ...byIdOrKey('POST', 'eval', evaluate),
      ...byIdOrKey('POST', 'eval-all', evaluateAll),
      ...byIdOrKey('GET', 'keys', listKeys),
      ...byIdOrKey('POST', 'refresh', refresh),
      {
        method: 'GET',
        path: '/api/icanhascoffee',
        handle: () => ({ status: 418 }),
      },
    ],
    refuse: refuseAsText({
      'unnamed-environment':
        "either the 'sdkId' path variable or 'X-ConfigCat-SdkKey' header must be set",
    }),
  };
}

function byIdOrKey(
  method: Route['method'],
  name: string,
  handle: Route['handle'],
): Route[] {
  return [
    { method, path: `/api/{environment}/${name}`, handle },
    { method, path: `/api/${name}`, handle },
  ];
}

function listKeys(call: Call): Reply {
  return json({ keys: viewOf(call.admit({ vendor })).keys });
}

async function refresh(call: Call): Promise<Reply> {
  const grant = call.admit({ vendor });
  requireServerKey(grant);
  const { environment } = grant;
  if (await environment.refresh()) return { status: 200 };
  throw new Refusal(
    'internal',
    environment.health.error ?? 'the refresh failed',
  );
}
