import { hexSignature } from '../../auth/webhook-proofs.ts';
import type { Route } from '../../server/http/route.ts';
import { vendorDocument } from '../document-route.ts';
import type { Vendor } from '../vendor.ts';

/** What Flagsmith's server SDKs poll. */
const documentRoute: Route = {
  method: 'GET',
  path: '/api/v1/environment-document',
  handle(request) {
    const apiKey = request.header('x-environment-key');
    const principal = request.authorize({ vendor: 'flagsmith', apiKey });
    return vendorDocument(request, principal, 'flagsmith');
  },
};

export const flagsmith: Vendor = {
  routes: ({ cdn_proxy }) => [{ options: cdn_proxy, routes: [documentRoute] }],
  webhookProof: hexSignature('x-flagsmith-signature'),
};
