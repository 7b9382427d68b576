import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Logger } from 'pino';
import type { Authorizer } from '../../auth/authorizer.ts';
import {
  createCredentialsReader,
  type EnvironmentHeaders,
} from '../../auth/credentials.ts';
import { BufferPool } from '../../buffer-pool.ts';
import type { ConnectionLimiter } from '../../limits/connection-limiter.ts';
import type { LoadShedder } from '../../limits/load-shedder.ts';
import type { Limits } from '../../options/limits.ts';
import { RequestError } from '../../request-error.ts';
import { BodyReader } from './body.ts';
import { compileCors, type Cors } from './cors.ts';
import { formatJsonError, type Reply } from './reply.ts';
import { RequestContext } from './request-context.ts';
import { ResponseLimiter } from './response-limiter.ts';
import type { Route, RouteGroup } from './route.ts';
import { createRouter, type Match } from './router.ts';
import { send } from './send.ts';

const maxIdleBytes = 8 * 1024 * 1024;

export interface HandlerContext {
  readonly authorizer: Authorizer;
  readonly limits: Limits;
  readonly connections: ConnectionLimiter;
  readonly shedder: LoadShedder;
  readonly environmentHeaders: readonly EnvironmentHeaders[];
  readonly log: Logger;
  /** Told of each answered request. `route` is a pattern, never a user's path. */
  readonly observe?: (route: string, status: number, seconds: number) => void;
  /** Aborts when the relay starts to stop. */
  readonly draining: AbortSignal;
}

interface RouteEntry {
  readonly route: Route;
  readonly group: RouteGroup;
  readonly cors: Cors | undefined;
  readonly headers: readonly string[];
}

/**
 * What every route of the main port goes through: CORS, required headers,
 * errors, compression, metrics and the request log.
 */
export function createHandler(
  groups: readonly RouteGroup[],
  context: HandlerContext,
): (incoming: IncomingMessage, response: ServerResponse) => void {
  const { authorizer, limits, connections, shedder, log, observe, draining } =
    context;
  const { environmentHeaders } = context;
  const allowedHeaders = environmentHeaders.flatMap((it) => [
    it.environmentId,
    it.sourceKey,
  ]);
  const find = createRouter(
    groups.flatMap((group) => listEntries(group, allowedHeaders)),
  );
  const uploads = new BodyReader(shedder.uploads);
  const requests = new BodyReader(shedder.httpRequests);
  const responses = new ResponseLimiter(shedder.responses);
  const resources = {
    limits,
    pool: new BufferPool(maxIdleBytes),
    readCredentials: createCredentialsReader(environmentHeaders),
  };
  const logsRequests = log.isLevelEnabled('debug');
  let isDraining = false;
  draining.addEventListener('abort', () => (isDraining = true));

  async function answer(
    incoming: IncomingMessage,
    response: ServerResponse,
    match: Match<RouteEntry>,
    entry: RouteEntry,
    now: number,
  ): Promise<void> {
    const bodies = entry.route.isUpload ? uploads : requests;
    const request = new RequestContext(
      response,
      match,
      authorizer,
      bodies,
      resources,
    );
    const headers = [...entry.headers];
    entry.cors?.(incoming, headers);
    let reply: Reply;
    try {
      connections.check(response);
      shedder.checkQueueDelay(now);
      const outcome = await dispatch(request, match, entry, headers);
      if (typeof outcome === 'function') {
        outcome(response, headers);
        return;
      }
      if (!entry.group.alwaysReplies) responses.acquire(response, outcome.body);
      reply = outcome;
    } catch (error) {
      const requestError = toRequestError(error, entry.route, log);
      headers.push(...buildErrorHeaders(requestError));
      reply =
        entry.group.formatError?.(requestError, request) ??
        formatJsonError(requestError);
    }
    if (isDraining) headers.push('Connection', 'close');
    send(incoming, response, reply, headers);
  }

  function answerUnknown(
    incoming: IncomingMessage,
    response: ServerResponse,
    now: number,
  ): void {
    const headers = isDraining ? ['Connection', 'close'] : [];
    let reply = findNotFoundReply(groups, incoming);
    try {
      connections.check(response);
      shedder.checkQueueDelay(now);
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      headers.push(...buildErrorHeaders(error));
      reply = formatJsonError(error);
    }
    send(incoming, response, reply, headers);
  }

  async function handle(
    incoming: IncomingMessage,
    response: ServerResponse,
  ): Promise<void> {
    const started = performance.now();
    const match = find(incoming.url ?? '');
    const entry = match && chooseEntry(match.entries, incoming);
    try {
      if (entry) await answer(incoming, response, match, entry, started);
      else answerUnknown(incoming, response, started);
    } catch (error) {
      log.error(error, 'cannot write a response');
      response.destroy();
    }
    const route = entry?.route.path ?? 'unknown';
    const status = response.statusCode;
    const ms = performance.now() - started;
    observe?.(route, status, ms / 1000);
    if (logsRequests) {
      log.debug({ method: incoming.method, route, status, ms }, 'request');
    }
  }

  return (incoming, response) => void handle(incoming, response);
}

const noSuchRoute = formatJsonError(
  new RequestError(
    'not-found',
    'there is no such route. Flags are at POST /ofrep/v1/evaluate/flags and GET /v1/values, and the console is at /console/.',
  ),
);

function findNotFoundReply(
  groups: readonly RouteGroup[],
  { url = '' }: IncomingMessage,
): Reply {
  const owner = groups.find(
    ({ notFound }) => notFound && url.startsWith(notFound.prefix),
  );
  return owner?.notFound?.reply ?? noSuchRoute;
}

function listEntries(
  group: RouteGroup,
  allowedHeaders: readonly string[],
): RouteEntry[] {
  const { enabled, cors, headers = {} } = group.options;
  const shared = {
    group,
    cors: cors?.enabled
      ? compileCors(cors, allowedHeaders, Object.keys(headers))
      : undefined,
    headers: Object.entries(headers).flat(),
  };
  return enabled ? group.routes.map((route) => ({ ...shared, route })) : [];
}

function readMethod({ method }: IncomingMessage): string | undefined {
  return method === 'HEAD' ? 'GET' : method;
}

/** The route for the method, or else any on the path, for its group's options. */
function chooseEntry(
  entries: readonly RouteEntry[],
  incoming: IncomingMessage,
): RouteEntry | undefined {
  const method = readMethod(incoming);
  return entries.find(({ route }) => route.method === method) ?? entries[0];
}

function dispatch(
  request: RequestContext,
  { entries }: Match<RouteEntry>,
  { route, group }: RouteEntry,
  headers: string[],
): ReturnType<Route['handle']> {
  const method = readMethod(request.raw);
  if (method !== route.method) {
    const methods = [...entries.map(({ route }) => route.method), 'OPTIONS'];
    headers.push('Allow', methods.join());
    if (method !== 'OPTIONS') {
      throw new RequestError(
        'wrong-method',
        `this route takes ${route.method}.`,
      );
    }
    headers.push('Access-Control-Allow-Methods', methods.join());
    return { status: 204 };
  }
  if (!route.skipsAuthHeaders)
    request.requireHeaders(group.options.auth_headers);
  return route.handle(request);
}

function toRequestError(
  error: unknown,
  route: Route,
  log: Logger,
): RequestError {
  if (error instanceof RequestError) return error;
  log.error({ err: error, route: route.path }, 'a request failed');
  return new RequestError(
    'internal',
    'the relay failed; its log has the cause.',
  );
}

function buildErrorHeaders({ kind, retryAfter }: RequestError): string[] {
  if (kind === 'not-ready' || kind === 'busy' || kind === 'rate-limited') {
    return ['Retry-After', String(retryAfter)];
  }
  if (kind === 'unauthenticated') return ['WWW-Authenticate', 'Bearer'];
  return [];
}
