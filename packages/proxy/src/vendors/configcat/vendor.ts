import type { Vendor } from '../vendor.ts';
import { apiRoutes } from './api.ts';
import { cdnRoutes } from './cdn.ts';
import { sseRoutes } from './sse.ts';
import { webhookProof } from './webhook-proof.ts';

export const configcat: Vendor = {
  routes: (options, { streams }) => [
    apiRoutes(options),
    sseRoutes(options, streams),
    cdnRoutes(options),
  ],
  async grpcServices(context) {
    const { configcatService } = await import('./grpc-service.ts');
    return [configcatService(context)];
  },
  webhookProof,
  environmentHeaders: {
    environmentId: 'X-ConfigCat-SdkId',
    sourceKey: 'X-ConfigCat-SdkKey',
  },
};
