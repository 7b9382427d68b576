import type { Server } from '@grpc/grpc-js';
import { ReflectionService } from '@grpc/reflection';
import { descriptors } from './descriptors.ts';
import type { Service } from './service.ts';

/**
 * Describes the services to tools. The descriptors come from protoc: those that
 * @grpc/proto-loader builds misname map entries, and Go's tools refuse those.
 */
export function addReflection(
  server: Server,
  services: readonly Service[],
): void {
  const contracts = {
    format: 'Protocol Buffer 3 EnumDescriptorProto',
    type: {},
    fileDescriptorProtos: descriptors.map((file) =>
      Buffer.from(file, 'base64'),
    ),
  } as const;
  const names = services.map(({ name }) => name);
  new ReflectionService({ contracts }, { services: names }).addToServer(server);
}
