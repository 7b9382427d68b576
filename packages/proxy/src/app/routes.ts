import type { Logger } from 'pino';
import { consoleRoutes } from '../api/admin/console.ts';
import { adminRoutes, type AdminContext } from '../api/admin/group.ts';
import { collectorRoute, type Collector } from '../api/collector.ts';
import { configurationRoute } from '../api/configuration.ts';
import { jwksRoute, createSigner, type CurrentKey } from '../api/jwks.ts';
import { ofrepRoutes } from '../api/ofrep/routes.ts';
import { valuesRoutes } from '../api/values.ts';
import { webhookRoutes } from '../api/webhooks.ts';
import type { HttpOptions } from '../options/http.ts';
import { json } from '../server/http/reply.ts';
import type { RouteGroup } from '../server/http/route.ts';
import { vendors } from '../vendors/table.ts';
import type { VendorRoutesContext } from '../vendors/vendor.ts';

export interface RoutesContext extends VendorRoutesContext {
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
  const { streams, collector, status, signingKey, admin, log } = context;
  const sign = createSigner(signingKey);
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
    ...vendors.flatMap((vendor) => vendor.routes?.(options, context) ?? []),
    webhookRoutes(
      options,
      vendors.flatMap((it) => it.webhookProof ?? []),
      log,
    ),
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
