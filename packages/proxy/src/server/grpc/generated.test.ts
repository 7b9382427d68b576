// After an edit in proto/, "npm run proto" makes this pass again.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ScalarType, type DescFile } from '@bufbuild/protobuf';
import { nestedTypes } from '@bufbuild/protobuf/reflect';
import protobuf from 'protobufjs';
import { expect, it } from 'vitest';
import { protoFiles, protoFolder } from '../../../../../test/support/grpc.ts';

const shortName = (name: string) => name.split('.').at(-1);

/** One line for each type, field, enum value and method, as protobufjs reads a contract. */
function* outlineSource(parent: protobuf.Namespace): Generator<string> {
  for (const type of parent.nestedArray) {
    const name = type.fullName.slice(1);
    if (type instanceof protobuf.Type) {
      yield name;
      for (const field of type.fieldsArray) {
        const kind = field.map ? 'map' : field.repeated ? 'list' : '';
        yield `${name} ${field.name} ${field.id} ${shortName(field.type)} ${kind} ${field.partOf?.name}`;
      }
    } else if (type instanceof protobuf.Enum) {
      for (const value of Object.entries(type.values)) yield `${name} ${value}`;
    } else if (type instanceof protobuf.Service) {
      for (const method of type.methodsArray) {
        const kind = method.requestStream
          ? 'client_streaming'
          : method.responseStream
            ? 'server_streaming'
            : 'unary';
        yield `${name} ${method.name} ${shortName(method.requestType)} ${shortName(method.responseType)} ${kind}`;
      }
    }
    if (type instanceof protobuf.Namespace) yield* outlineSource(type);
  }
}

/** The same lines, from the generated code. */
function* outlineGenerated(file: DescFile): Generator<string> {
  for (const type of nestedTypes(file)) {
    const name = type.typeName;
    if (type.kind === 'message') {
      yield name;
      for (const field of type.fields) {
        const typeName =
          (field.message ?? field.enum)?.name ??
          ScalarType[field.scalar].toLowerCase();
        const kind = /map|list/.exec(field.fieldKind)?.[0] ?? '';
        const oneof = field.proto.proto3Optional
          ? `_${field.name}`
          : field.oneof?.name;
        yield `${name} ${field.name} ${field.number} ${typeName} ${kind} ${oneof}`;
      }
    } else if (type.kind === 'enum') {
      for (const value of type.values)
        yield `${name} ${value.name},${value.number}`;
    } else if (type.kind === 'service') {
      for (const method of type.methods) {
        yield `${name} ${method.name} ${method.input.name} ${method.output.name} ${method.methodKind}`;
      }
    }
  }
}

it.each(protoFiles)('has generated code that matches %s', async (file) => {
  const text = readFileSync(join(protoFolder, file), 'utf8');
  const { root } = protobuf.parse(text, { keepCase: true });
  const path = join(import.meta.dirname, '../../../generated', file);
  const generated = await import(path.replace(/\.proto$/, '_pb.js'));
  const descriptor = Object.values(generated).find(
    ({ kind }) => kind === 'file',
  );
  const expected = [...outlineSource(root)].sort();
  expect(expected).not.toEqual([]);
  expect([...outlineGenerated(descriptor)].sort()).toEqual(expected);
});
