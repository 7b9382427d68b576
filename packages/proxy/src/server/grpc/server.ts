import type { Socket } from 'node:net';
import { Server, ServerCredentials, type ServerOptions } from '@grpc/grpc-js';
import type { Registry } from '../../environments/registry.ts';
import type { GrpcOptions } from '../../options/grpc.ts';
import type { Limits } from '../../options/limits.ts';
import { ConnectionMeter } from './connection-meter.ts';
import { addService, type GrpcHandlerContext } from './handlers.ts';
import { healthService } from './health.ts';
import { limitRequests } from './request-limiter.ts';
import type { Service } from './service.ts';

// Calls over `limits.connections` get an answer. Past this many more on one
// connection, HTTP/2 refuses them itself.
const maxSurplusCalls = 2048;

export interface GrpcServer {
  serve(socket: Socket): void;
  /** Tells each client to go away once its open calls have finished. */
  close(): void;
}

export interface GrpcServerContext extends GrpcHandlerContext {
  readonly registry: Registry;
  readonly loadServices: () => Promise<Service[]>;
  /** Aborts when the relay starts to stop. */
  readonly draining: AbortSignal;
}

/** The server of the gRPC port. It serves the connections that it is given. */
export async function createGrpcServer(
  options: GrpcOptions,
  context: GrpcServerContext,
  closing: AbortSignal,
): Promise<GrpcServer> {
  const { limits, shedder, log } = context;
  const services = await context.loadServices();
  if (options.health_check_enabled) {
    const names = services.map(({ schema }) => schema.typeName);
    services.push(healthService(names, context, closing));
  }
  const meter = new ConnectionMeter(
    shedder.grpcRequests,
    limits.body_bytes,
    log,
  );
  const server = new Server({
    ...buildServerOptions(options, limits),
    interceptors: [limitRequests(context, meter)],
  });
  for (const service of services) addService(server, service, context);
  if (options.server_reflection_enabled) {
    const { addReflection } = await import('./reflection.ts');
    addReflection(server, services);
  }
  const injector = server.createConnectionInjector(
    ServerCredentials.createInsecure(),
  );
  return {
    serve(socket) {
      meter.watch(socket);
      injector.injectConnection(socket);
    },
    close() {
      injector.destroy();
    },
  };
}

function buildServerOptions(
  { keep_alive }: GrpcOptions,
  limits: Limits,
): ServerOptions {
  const ms = (seconds: number | undefined): number | undefined =>
    seconds && Math.ceil(seconds * 1000);
  return {
    'grpc.enable_channelz': 0,
    'grpc.max_receive_message_length': limits.body_bytes,
    'grpc.max_concurrent_streams': limits.connections + maxSurplusCalls,
    'grpc.max_connection_idle_ms': ms(keep_alive.max_connection_idle),
    'grpc.max_connection_age_ms': ms(keep_alive.max_connection_age),
    'grpc.max_connection_age_grace_ms': ms(keep_alive.max_connection_age_grace),
    'grpc.keepalive_time_ms': ms(keep_alive.time),
    'grpc.keepalive_timeout_ms': ms(keep_alive.timeout),
  };
}
