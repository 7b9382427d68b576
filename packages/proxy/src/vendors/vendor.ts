import type { EnvironmentHeaders } from '../auth/credentials.ts';
import type { WebhookProof } from '../auth/webhook-proofs.ts';
import type { Subscriptions } from '../environments/subscriptions.ts';
import type { HttpOptions } from '../options/http.ts';
import type { Service, ServiceContext } from '../server/grpc/service.ts';
import type { EventStreams } from '../server/http/event-streams.ts';
import type { RouteGroup } from '../server/http/route.ts';

export interface VendorRoutesContext {
  readonly subscriptions: Subscriptions;
  readonly streams: EventStreams;
}

/** How the relay speaks one vendor's protocols. Its source has a descriptor of its own. */
export interface Vendor {
  /** The routes that its SDKs and providers call on the main port. */
  routes?(options: HttpOptions, context: VendorRoutesContext): RouteGroup[];
  /** Imports them on demand, so that a relay without gRPC calls loads no gRPC code. */
  grpcServices?(context: ServiceContext): Promise<Service[]>;
  /** Checks the signature of its webhooks. */
  readonly webhookProof?: WebhookProof;
  readonly environmentHeaders?: EnvironmentHeaders;
}
