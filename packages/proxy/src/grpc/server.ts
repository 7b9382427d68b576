import {
  Server,
  ServerCredentials,
  type ConnectionInjector,
  type ServerOptions,
} from '@grpc/grpc-js';
import type { Registry } from '../environments/registry.ts';
import type { Subscriptions } from '../environments/subscriptions.ts';
import type { GrpcOptions } from '../options/grpc.ts';
import type { Limits } from '../options/limits.ts';
import { configcatService } from './configcat/service.ts';
import { flagdServices } from './flagd/services.ts';
import { guardCalls } from './guard.ts';
import { mostInflatedBytes } from './guarded-call.ts';
import { addService, createRecorder, type HandlerContext } from './handlers.ts';
import { healthService } from './health.ts';

export interface ServerContext extends HandlerContext {
  readonly registry: Registry;
  readonly subscriptions: Subscriptions;
  /** Aborts when the relay starts to stop. */
  readonly draining: AbortSignal;
}

/** The server of the gRPC port. It serves the connections that it is given. */
export async function createGrpcServer(
  options: GrpcOptions,
  context: ServerContext,
  closing: AbortSignal,
): Promise<ConnectionInjector> {
  const { registry, subscriptions, limits, budget } = context;
  const services = [
    configcatService(registry, subscriptions),
    ...flagdServices(registry, subscriptions, limits),
  ];
  if (options.health_check_enabled) {
    const names = services.map(({ name }) => name);
    services.push(healthService(names, context, closing));
  }
  const record = createRecorder(context);
  const server = new Server({
    ...serverOptionsOf(options, limits),
    interceptors: [guardCalls({ limits, budget, record }, closing)],
  });
  for (const service of services) addService(server, service, context);
  if (options.server_reflection_enabled) {
    const { addReflection } = await import('./reflection.ts');
    addReflection(server, services);
  }
  return server.createConnectionInjector(ServerCredentials.createInsecure());
}

function serverOptionsOf(
  { keep_alive }: GrpcOptions,
  limits: Limits,
): ServerOptions {
  const ms = (seconds: number | undefined): number | undefined =>
    seconds && Math.ceil(seconds * 1000);
  return {
    'grpc.enable_channelz': 0,
    'grpc.max_receive_message_length': mostInflatedBytes(limits),
    'grpc.max_connection_idle_ms': ms(keep_alive.max_connection_idle),
    'grpc.max_connection_age_ms': ms(keep_alive.max_connection_age),
    'grpc.max_connection_age_grace_ms': ms(keep_alive.max_connection_age_grace),
    'grpc.keepalive_time_ms': ms(keep_alive.time),
    'grpc.keepalive_timeout_ms': ms(keep_alive.timeout),
  };
}
