import { createCredentialsReader } from '../auth/credentials.ts';
import type { Service, ServiceContext } from '../server/grpc/service.ts';
import { configcat } from './configcat/vendor.ts';
import { flagd } from './flagd/vendor.ts';
import { flagsmith } from './flagsmith/vendor.ts';
import { goff } from './goff/vendor.ts';
import { launchdarkly } from './launchdarkly/vendor.ts';
import type { Vendor } from './vendor.ts';

/** Every vendor. Their routes are tried in this order. */
export const vendors: readonly Vendor[] = [
  goff,
  configcat,
  launchdarkly,
  flagsmith,
  flagd,
];

export const environmentHeaders = vendors.flatMap(
  (it) => it.environmentHeaders ?? [],
);

export async function loadGrpcServices(
  context: Omit<ServiceContext, 'readCredentials'>,
): Promise<Service[]> {
  const readCredentials = createCredentialsReader(environmentHeaders);
  const services = vendors.flatMap(
    (it) => it.grpcServices?.({ ...context, readCredentials }) ?? [],
  );
  return (await Promise.all(services)).flat();
}
