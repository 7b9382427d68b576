import { toBinary, type DescFile } from '@bufbuild/protobuf';
import { FileDescriptorProtoSchema } from '@bufbuild/protobuf/wkt';
import type { Server } from '@grpc/grpc-js';
import { ReflectionService } from '@grpc/reflection';
import type { Service } from './service.ts';

/** Describes the services to tools, with the descriptors in the generated code. */
export function addReflection(
  server: Server,
  services: readonly Service[],
): void {
  const files = services.flatMap(({ schema }) => withImports(schema.file));
  const contracts = {
    format: 'Protocol Buffer 3 EnumDescriptorProto',
    type: {},
    fileDescriptorProtos: [...new Set(files)].map(({ proto }) =>
      Buffer.from(toBinary(FileDescriptorProtoSchema, proto)),
    ),
  } as const;
  const names = services.map(({ schema }) => schema.typeName);
  new ReflectionService({ contracts }, { services: names }).addToServer(server);
}

function withImports(file: DescFile): DescFile[] {
  return [...file.dependencies.flatMap(withImports), file];
}
