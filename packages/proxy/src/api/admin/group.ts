import { STATUS_CODES } from 'node:http';
import { fingerprint, sameSecret } from '../../digest.ts';
import type { Registry } from '../../environments/registry.ts';
import { ManagementError } from '../../management/error.ts';
import type { Repositories } from '../../management/repositories.ts';
import { RequestError } from '../../request-error.ts';
import { statusByErrorKind, type Reply } from '../../server/http/reply.ts';
import type { RequestContext } from '../../server/http/request-context.ts';
import type { RouteGroup } from '../../server/http/route.ts';
import { collectionRoutes } from './collections.ts';
import { environmentRoutes } from './environments.ts';
import { historyRoutes } from './history.ts';
import { AdminRequest } from './request.ts';

export interface AdminContext {
  readonly registry: Registry;
  readonly repositories: Repositories;
  /** The admin keys in force, which a reload can change. */
  readonly keys: () => readonly string[];
}

/** The management API. It has no CORS: the console is on the same origin. */
export function adminRoutes({
  registry,
  repositories,
  keys,
}: AdminContext): RouteGroup {
  const routes = [
    ...environmentRoutes(registry),
    ...historyRoutes(),
    ...collectionRoutes('flags'),
    ...collectionRoutes('segments'),
    ...collectionRoutes('webhooks'),
  ];
  return {
    options: { enabled: true, headers: { 'Cache-Control': 'no-store' } },
    routes: routes.map((route) => ({
      ...route,
      async handle(request) {
        const adminRequest = new AdminRequest(
          request,
          repositories,
          authenticateAdmin(request, keys()),
        );
        try {
          const reply = await route.handle(adminRequest);
          return adminRequest.isPending ? { ...reply, status: 202 } : reply;
        } catch (error) {
          if (!(error instanceof ManagementError)) throw error;
          return problemReply(error.status, error.message, error.details);
        }
      },
    })),
    alwaysReplies: true,
    notFound: {
      prefix: '/admin/',
      reply: problemReply(
        404,
        'there is no such route. Start at GET /admin/v1/environments.',
      ),
    },
    formatError: ({ kind, message }) =>
      problemReply(statusByErrorKind[kind], message),
  };
}

/** The fingerprint of the request's admin key. */
function authenticateAdmin(
  request: RequestContext,
  keys: readonly string[],
): string {
  if (keys.length === 0) {
    throw new RequestError(
      'forbidden',
      'the management API is closed. Set admin.keys to open it.',
    );
  }
  const { apiKey = '' } = request.credentials();
  if (keys.some((key) => sameSecret(apiKey, key)))
    return fingerprint(apiKey).slice(0, 12);
  const isOtherKind = request.authorizer
    .principals(undefined)
    .some(({ key }) => key === apiKey);
  throw new RequestError(
    isOtherKind ? 'forbidden' : 'unauthenticated',
    'this needs an admin key.',
  );
}

function problemReply(
  status: number,
  detail: string,
  details: object = {},
): Reply {
  return {
    status,
    type: 'application/problem+json',
    body: JSON.stringify({
      type: 'about:blank',
      title: STATUS_CODES[status],
      status,
      detail,
      ...details,
    }),
    headers: status === 503 ? { 'Retry-After': '1' } : undefined,
  };
}
