import { hexSignature } from '../../auth/webhook-proofs.ts';
import type { Vendor } from '../vendor.ts';
import { pollingRoute } from './routes.ts';

export const launchdarkly: Vendor = {
  routes: ({ cdn_proxy }) => [{ options: cdn_proxy, routes: [pollingRoute] }],
  webhookProof: hexSignature('x-ld-signature'),
};
