import { requireServerKey, getView } from '../../environments/principal.ts';
import { encodeOnce } from '../../environments/view.ts';
import type { HttpOptions } from '../../options/http.ts';
import { RequestError } from '../../request-error.ts';
import { joinFragments } from '../../server/http/json-fragments.ts';
import {
  encodedJson,
  json,
  plainText,
  type Reply,
} from '../../server/http/reply.ts';
import type { RequestContext } from '../../server/http/request-context.ts';
import type { Route, RouteGroup } from '../../server/http/route.ts';
import {
  parseEvalRequest,
  flagNotFound,
  memberEncoder,
  encodePayload,
  formatTextError,
  vendor,
} from './protocol.ts';

const badBody = 'failed to parse JSON body';

/** ConfigCat Proxy's `/api`. It evaluates environments of every format. */
export function apiRoutes(options: HttpOptions): RouteGroup {
  const toMember = memberEncoder();
  const toReply = encodeOnce((key, result): Reply => {
    switch (result.errorCode) {
      case undefined:
        return encodedJson(encodePayload(result));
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

  async function evaluate(request: RequestContext): Promise<Reply> {
    const principal = request.authorize({ vendor });
    const { key, contextFor } = parseEvalRequest(
      request,
      await request.body(),
      badBody,
    );
    return toReply(
      key,
      getView(principal).evaluate(key, contextFor(principal)),
    );
  }

  async function evaluateAll(request: RequestContext): Promise<Reply> {
    const principal = request.authorize({ vendor });
    const { contextFor } = parseEvalRequest(
      request,
      await request.body(),
      badBody,
    );
    const members = getView(principal).evaluateAll(
      contextFor(principal),
      toMember,
    );
    return encodedJson(joinFragments('{', members, '}', request));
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
    formatError: formatTextError({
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

function listKeys(request: RequestContext): Reply {
  return json({ keys: getView(request.authorize({ vendor })).keys });
}

async function refresh(request: RequestContext): Promise<Reply> {
  const principal = request.authorize({ vendor });
  requireServerKey(principal);
  const { environment } = principal;
  if (await environment.refresh()) return { status: 200 };
  throw new RequestError(
    'internal',
    environment.health.error ?? 'the refresh failed',
  );
}
