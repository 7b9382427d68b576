import type { Vendor } from '../vendor.ts';

export const flagd: Vendor = {
  async grpcServices(context) {
    const { flagdServices } = await import('./services.ts');
    return flagdServices(context);
  },
};
