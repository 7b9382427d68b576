import type { Logger } from 'pino';
import type { CurrentKey } from '../api/jwks.ts';
import type { Authorizer } from '../auth/authorizer.ts';
import type { Registry } from '../environments/registry.ts';
import type { Subscriptions } from '../environments/subscriptions.ts';
import type { Collector } from '../events/ingest/collector.ts';
import { ConnectionLimiter } from '../limits/connection-limiter.ts';
import type { LoadShedder } from '../limits/load-shedder.ts';
import type { Repositories } from '../management/repositories.ts';
import type { Options } from '../options/schema.ts';
import type { Certificates } from '../server/certificates.ts';
import { listenGrpc } from '../server/grpc/listener.ts';
import { EventStreams } from '../server/http/event-streams.ts';
import { createHandler } from '../server/http/handler.ts';
import { listenHttp } from '../server/http/listener.ts';
import { createHttpServer } from '../server/http/server.ts';
import { routeUpgrades } from '../server/http/upgrades.ts';
import type { Listener } from '../server/listen.ts';
import { createChildLog } from '../telemetry/log.ts';
import type { Metrics } from '../telemetry/metrics.ts';
import { createDiagnosticsServer } from '../telemetry/server.ts';
import { environmentHeaders, loadGrpcServices } from '../vendors/table.ts';
import { routeGroups } from './routes.ts';

/** The parts of a relay that its servers use. Functions give what a reload replaces. */
export interface ServerContext {
  readonly options: Options;
  readonly registry: Registry;
  readonly authorizer: Authorizer;
  readonly subscriptions: Subscriptions;
  readonly shedder: LoadShedder;
  readonly repositories: Repositories;
  readonly collector: Collector;
  readonly certificates: Certificates | undefined;
  readonly metrics: Metrics | undefined;
  /** Aborts when the relay starts to stop. */
  readonly draining: AbortSignal;
  readonly log: Logger;
  readonly status: () => object;
  readonly signingKey: CurrentKey;
  readonly adminKeys: () => readonly string[];
}

/** Each port, with its section of the options. */
export const servers = [
  { section: 'http', start: startHttp },
  { section: 'grpc', start: startGrpc },
  { section: 'diag', start: startDiagnostics },
] as const;

function startHttp(context: ServerContext): Promise<Listener> {
  const { host, http, limits } = context.options;
  const { registry, repositories, subscriptions, adminKeys } = context;
  const log = createChildLog(context.log, { component: 'http' }, http.log);
  const streams = new EventStreams(
    subscriptions,
    http.sse.heart_beat_interval,
    createChildLog(context.log, { component: 'sse' }, http.sse.log),
  );
  const groups = routeGroups(http, {
    ...context,
    streams,
    log,
    admin: { registry, repositories, keys: adminKeys },
  });
  const connections = new ConnectionLimiter(limits.connections);
  const handler = createHandler(groups, {
    ...context,
    connections,
    environmentHeaders,
    limits,
    log,
    observe: context.metrics?.requests('http'),
  });
  const server = createHttpServer(handler, limits, context.certificates);
  connections.watch(server);
  routeUpgrades(server, handler);
  return listenHttp(server, { host, port: http.port, section: 'http' });
}

function startGrpc(context: ServerContext): Promise<Listener> {
  const { host, grpc, limits } = context.options;
  return listenGrpc(grpc, {
    ...context,
    host,
    limits,
    loadServices: () => loadGrpcServices({ ...context, limits }),
    log: createChildLog(context.log, { component: 'grpc' }, grpc.log),
    observe: context.metrics?.requests('grpc'),
  });
}

function startDiagnostics(context: ServerContext): Promise<Listener> {
  const { host, diag } = context.options;
  const server = createDiagnosticsServer({
    ...context,
    status: diag.status.enabled ? context.status : undefined,
  });
  return listenHttp(server, { host, port: diag.port, section: 'diag' });
}
