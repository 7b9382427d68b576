import type { Logger } from 'pino';
import type { HttpOptions } from '../options/http.ts';
import type { EventStreams } from './event-streams.ts';
import { json, type RouteGroup } from './route.ts';
import { consoleRoutes } from './routes/admin/console.ts';
import { adminRoutes, type AdminContext } from './routes/admin/group.ts';
import { collectorRoute, type Collector } from './routes/collector.ts';
import { apiRoutes } from './routes/configcat/api.ts';
import { cdnRoutes } from './routes/configcat/cdn.ts';
import { sseRoutes } from './routes/configcat/sse.ts';
import { configurationRoute } from './routes/configuration.ts';
import { goffRoutes } from './routes/goff/routes.ts';
import type { WebSockets } from './routes/goff/websockets.ts';
import { jwksRoute, signer, type CurrentKey } from './routes/jwks.ts';
import { ofrepRoutes } from './routes/ofrep.ts';
import { valuesRoutes } from './routes/values.ts';
import { vendorSdkRoutes } from './routes/vendor-sdks.ts';
import { webhookRoutes } from './routes/webhooks.ts';

export interface RoutesContext {
  readonly streams: EventStreams;
  readonly sockets: WebSockets;
  readonly collector: Collector;
  readonly status: () => object;
  readonly signingKey: CurrentKey;
  readonly admin: AdminContext;
  readonly log: Logger;
}

/** Every route of the main port. They are tried in order, the busiest first. */
export function routeGroups(
  options: HttpOptions,
  context: RoutesContext,
): RouteGroup[] {
  const { streams, sockets, collector, status, signingKey, admin, log } =
    context;
  const sign = signer(signingKey);
  return [
    ofrepRoutes(options, streams, sign),
    // Providers call these beside OFREP, so they follow its options.
    {
      options: options.ofrep,
      routes: [
        { ...collectorRoute(collector), isUpload: true },
        configurationRoute(sign),
        jwksRoute(signingKey),
        ...valuesRoutes(),
      ],
    },
    goffRoutes(options, streams, sockets),
    apiRoutes(options),
    sseRoutes(options, streams),
    cdnRoutes(options),
    { options: options.cdn_proxy, routes: vendorSdkRoutes() },
    webhookRoutes(options, log),
    adminRoutes(admin),
    consoleRoutes(() => admin.keys().length > 0),
    {
      options: options.status,
      routes: [
        { method: 'GET', path: '/status', handle: () => json(status()) },
      ],
    },
  ];
}
