import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import {
  Client,
  credentials,
  Metadata,
  status,
  type ChannelCredentials,
} from '@grpc/grpc-js';
import { loadSync, type ServiceDefinition } from '@grpc/proto-loader';
import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import { root } from './process.ts';

// Nothing here imports vitest, so that benchmarks can use it too.

export const protoFolder = join(root, 'proto');
export const protoFiles = readdirSync(protoFolder, { recursive: true })
  .map(String)
  .filter((file) => file.endsWith('.proto'))
  .sort();

const contracts = loadSync(protoFiles, {
  includeDirs: [protoFolder],
  longs: String,
  enums: String,
});

const services = {
  configcat: 'configcat.FlagService',
  v1: 'flagd.evaluation.v1.Service',
  v2: 'flagd.evaluation.v2.Service',
  health: 'grpc.health.v1.Health',
};

/** A service's short name and a method, such as `v2/ResolveBoolean`. */
export type Method = `${keyof typeof services}/${string}`;

export function methodOf(method: Method) {
  const [service, name] = method.split('/');
  return (contracts[services[service]] as ServiceDefinition)[name];
}

/** A client that protobufjs builds from proto/. A Buffer is sent as it is. */
export function grpcClient(
  port: number,
  options: object = {},
  secure: ChannelCredentials = credentials.createInsecure(),
) {
  const client = new Client(`127.0.0.1:${port}`, secure, {
    'grpc.enable_http_proxy': 0,
    'grpc.use_local_subchannel_pool': 1,
    'grpc.max_receive_message_length': -1,
    ...options,
  });
  const argumentsOf = (method: Method, request: object, entries: object) => {
    const { path, requestSerialize, responseDeserialize } = methodOf(method);
    const bytes = Buffer.isBuffer(request)
      ? request
      : requestSerialize(request);
    const metadata = new Metadata();
    for (const entry of Object.entries(entries)) metadata.set(...entry);
    return [path, () => bytes, responseDeserialize, request, metadata] as const;
  };
  const failureOf = ({ code, details }) => ({ code: status[code], details });

  return {
    channel: client.getChannel(),
    close: () => client.close(),
    /** The response, or `{ code, details }` with the code's name. */
    call: (method: Method, request: object = {}, metadata = {}) =>
      new Promise<Record<string, never>>((resolve) =>
        client.makeUnaryRequest(
          ...argumentsOf(method, request, metadata),
          (error, response) => resolve(error ? failureOf(error) : response),
        ),
      ),
    /** Collects a stream's messages, and how it ended. */
    stream(method: Method, request: object = {}, metadata = {}) {
      const call = client.makeServerStreamRequest(
        ...argumentsOf(method, request, metadata),
      );
      const stream = {
        call,
        messages: [] as Record<string, never>[],
        failure: undefined as object | undefined,
      };
      call.on('data', (message) => stream.messages.push(message));
      call.on('error', (error) => (stream.failure = failureOf(error)));
      return stream;
    },
  };
}

/** A field of a message with the given content, for what no client would write. */
export function rawField(number: number, ...content: (Buffer | string)[]) {
  const bytes = Buffer.concat(content.map((part) => Buffer.from(part)));
  const writer = new BinaryWriter().tag(number, WireType.LengthDelimited);
  return Buffer.from(writer.bytes(bytes).finish());
}

/** A `ResolveAllRequest` whose context has one attribute, an encoded `Value`. */
export function rawResolveAll(value: Buffer) {
  return rawField(1, rawField(1, rawField(1, 'a'), rawField(2, value)));
}

/** A `Value` of `depth` lists, or else objects, one inside the other. */
export function nestedValue(depth: number, kind: 'list' | 'object' = 'list') {
  const path = kind === 'list' ? [6, 1] : [5, 1, 2];
  // Only the tags and lengths are written, from the inside out.
  const heads = [rawField(path[0])];
  let size = heads[0].length;
  for (let level = 1; level < depth; level++) {
    for (const number of path.toReversed()) {
      const writer = new BinaryWriter().tag(number, WireType.LengthDelimited);
      heads.push(Buffer.from(writer.uint32(size).finish()));
      size += heads.at(-1)!.length;
    }
  }
  return Buffer.concat(heads.reverse());
}

/** A JSON object as a `google.protobuf.Struct`. */
export function toStruct(object: object) {
  return { fields: mapValues(object, toValue) };
}

function toValue(value: unknown) {
  if (value === null) return { nullValue: 'NULL_VALUE' };
  if (Array.isArray(value))
    return { listValue: { values: value.map(toValue) } };
  if (typeof value === 'object') return { structValue: toStruct(value) };
  return { [`${typeof value}Value`.replace('boolean', 'bool')]: value };
}

export function fromStruct({ fields = {} } = {}) {
  return mapValues(fields, fromValue);
}

function fromValue({ nullValue, structValue, listValue, ...scalar }) {
  if (nullValue) return null;
  if (structValue) return fromStruct(structValue);
  if (listValue) return (listValue.values ?? []).map(fromValue);
  return Object.values(scalar)[0];
}

/** Attributes as the `user` of ConfigCat's `EvalRequest`. */
export function toUser(attributes: object) {
  return mapValues(attributes, (value) => {
    if (Array.isArray(value)) return { stringListValue: { values: value } };
    if (!(value instanceof Date)) return toValue(value);
    const seconds = Math.floor(value.getTime() / 1000);
    const nanos = (value.getTime() - seconds * 1000) * 1e6;
    return { timeValue: { seconds, nanos } };
  });
}

/** The changes in one of flagd's events, as `{ key: type }`. */
export function changesIn({ data }) {
  return mapValues(fromStruct(data).flags ?? {}, ({ type }) => type);
}

function mapValues(object: object, map) {
  return Object.fromEntries(
    Object.entries(object).map(([key, value]) => [key, map(value)]),
  );
}
