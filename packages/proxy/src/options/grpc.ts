import type { z } from 'zod';
import { duration, log, port, seconds, section, toggle } from './fields.ts';

export const grpcSchema = section({
  enabled: toggle(true, 'Runs the gRPC server.'),
  port: port(50051),
  health_check_enabled: toggle(true, 'Serves `grpc.health.v1.Health`.'),
  server_reflection_enabled: toggle(
    false,
    'Describes the services to tools such as grpcurl.',
  ),
  keep_alive: section({
    max_connection_idle: duration
      .optional()
      .describe('Seconds without a call after which a connection is closed.'),
    max_connection_age: duration
      .optional()
      .describe('Seconds after which a client is asked to reconnect.'),
    max_connection_age_grace: duration
      .optional()
      .describe('Seconds that its open calls then get. Unset: no limit.'),
    time: seconds(7200, 'Seconds between pings to each client.'),
    timeout: seconds(20, 'Seconds that a client has to answer a ping.'),
  }),
  log,
});

export type GrpcOptions = z.output<typeof grpcSchema>;
