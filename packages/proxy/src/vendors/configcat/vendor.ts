import { apiRoutes } from '../../http/routes/configcat/api.ts';
import { cdnRoutes } from '../../http/routes/configcat/cdn.ts';
import { sseRoutes } from '../../http/routes/configcat/sse.ts';
import type { Vendor } from '../vendor.ts';
import { webhookProof } from './webhook-proof.ts';

export const configcat: Vendor = {
  routes: (options, { streams }) => [
    apiRoutes(options),
    sseRoutes(options, streams),
    cdnRoutes(options),
  ],
  async grpcServices(context) {
    const { configcatService } =
      await import('../../grpc/configcat/service.ts');
    return [configcatService(context)];
  },
  webhookProof,
  environmentHeaders: {
    environmentId: 'X-ConfigCat-SdkId',
    sourceKey: 'X-ConfigCat-SdkKey',
  },
};
