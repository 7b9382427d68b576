// Converts between the messages of flagd's services and the relay's own types.
// Both versions have the same fields. Version 2's responses serve both, since they
// also write a value of false, zero or "", which version 1 reads alike.
import type {
  JsonObject as Struct,
  JsonValue as StructValue,
} from '@bufbuild/protobuf';
import { status } from '@grpc/grpc-js';
import {
  isObject,
  type Context,
  type ErrorCode,
  type FlagValue,
  type JsonObject,
  type JsonValue,
  type Metadata,
  type Result,
} from '@flagrelay/core';
import {
  ResolveAllRequestSchema,
  ResolveAllResponseSchema,
  type AnyFlag,
} from '#proto/flagd/evaluation/v1/evaluation_pb.js';
import {
  EventStreamResponseSchema,
  ResolveBooleanRequestSchema,
  ResolveBooleanResponseSchema,
  ResolveFloatResponseSchema,
  ResolveIntResponseSchema,
  ResolveObjectResponseSchema,
  ResolveStringResponseSchema,
} from '#proto/flagd/evaluation/v2/evaluation_pb.js';
import { decode, encode } from '../../server/grpc/protobuf.ts';
import type { Answer } from '../../server/grpc/service.ts';

/** The requests of all five types of flag have the same fields. */
export function readResolveRequest(
  bytes: Buffer,
  nesting: number,
): { key: string; context: Context } {
  const request = decode(ResolveBooleanRequestSchema, bytes, nesting);
  return { key: request.flagKey, context: request.context ?? {} };
}

export function readResolveAllRequest(bytes: Buffer, nesting: number): Context {
  return decode(ResolveAllRequestSchema, bytes, nesting).context ?? {};
}

/** The fields that every response has beside its value. */
interface Details {
  readonly reason: string;
  readonly variant: string | undefined;
  readonly metadata: Metadata;
}

/** Gives `undefined` for a value of another type. */
type ResponseEncoder = (
  value: FlagValue | undefined,
  details: Details,
) => Buffer | undefined;

/** By the name that follows `Resolve` in a method. */
export const responseEncoders = {
  Boolean: (value, details) =>
    value === undefined || typeof value === 'boolean'
      ? encode(ResolveBooleanResponseSchema, { value, ...details })
      : undefined,
  String: (value, details) =>
    value === undefined || typeof value === 'string'
      ? encode(ResolveStringResponseSchema, { value, ...details })
      : undefined,
  Float: (value, details) =>
    value === undefined || typeof value === 'number'
      ? encode(ResolveFloatResponseSchema, { value, ...details })
      : undefined,
  Int: (value, details) =>
    value === undefined || isInt64(value)
      ? encode(ResolveIntResponseSchema, {
          value: value === undefined ? undefined : BigInt(value),
          ...details,
        })
      : undefined,
  Object: (value, details) =>
    value === undefined || isObject(value)
      ? encode(ResolveObjectResponseSchema, {
          value: value && toStruct(value),
          ...details,
        })
      : undefined,
} satisfies Record<string, ResponseEncoder>;

function isInt64(value: FlagValue): value is number {
  return (
    typeof value === 'number' &&
    Number.isInteger(value) &&
    value >= -(2 ** 63) &&
    value < 2 ** 63
  );
}

// flagd's providers read INVALID_ARGUMENT as a type mismatch, and retry UNKNOWN.
const errorStatuses: Readonly<Record<ErrorCode, status>> = {
  FLAG_NOT_FOUND: status.NOT_FOUND,
  PARSE_ERROR: status.DATA_LOSS,
  TARGETING_KEY_MISSING: status.FAILED_PRECONDITION,
  INVALID_CONTEXT: status.FAILED_PRECONDITION,
  GENERAL: status.INTERNAL,
};

/** The response of the method that resolves flags of one type. */
export function resolveResponse(
  typeName: string,
  encodeResponse: ResponseEncoder,
  result: Result,
): Answer {
  const { value, errorCode, errorMessage = '' } = result;
  if (errorCode) {
    return { code: errorStatuses[errorCode], details: errorMessage };
  }
  return (
    encodeResponse(value, toDetails(result)) ?? {
      code: status.INVALID_ARGUMENT,
      details: `Resolve${typeName} cannot carry the flag's value, which is ${describeKind(value)}.`,
    }
  );
}

function describeKind(value: FlagValue | undefined): string {
  if (typeof value === 'number') return `the number ${value}`;
  if (typeof value !== 'object') return `a ${typeof value}`;
  return isObject(value) ? 'an object' : 'a list';
}

/** A `ResolveAllResponse` with one flag. A list, which has no field, is an error. */
export function encodeResolveAllEntry(key: string, result: Result): Buffer {
  const value = toAnyValue(result.value);
  const details = toDetails(
    value ? result : { reason: 'ERROR', metadata: result.metadata },
  );
  return encode(ResolveAllResponseSchema, {
    flags: { [key]: { value, ...details } },
  });
}

function toAnyValue(
  value: FlagValue | undefined,
): AnyFlag['value'] | undefined {
  if (value === undefined) return { case: undefined };
  if (typeof value === 'boolean') return { case: 'boolValue', value };
  if (typeof value === 'string') return { case: 'stringValue', value };
  if (typeof value === 'number') return { case: 'doubleValue', value };
  return isObject(value)
    ? { case: 'objectValue', value: toStruct(value) }
    : undefined;
}

/**
 * flagd's providers use the caller's default exactly when there is no variant
 * and the reason is DEFAULT or DISABLED, whatever the value's field holds.
 */
function toDetails({ value, reason, variant, metadata = {} }: Result): Details {
  const looksLikeDefault = reason === 'DEFAULT' || reason === 'DISABLED';
  if (value !== undefined) {
    return looksLikeDefault && !variant
      ? { reason, variant: reason.toLowerCase(), metadata }
      : { reason, variant, metadata };
  }
  return {
    reason: looksLikeDefault || reason === 'ERROR' ? reason : 'DEFAULT',
    variant: undefined,
    metadata,
  };
}

export function encodeEvent(type: string, data?: JsonObject): Buffer {
  return encode(EventStreamResponseSchema, {
    type,
    data: data && toStruct(data),
  });
}

/** Copies an object, since the library's type for JSON takes no read-only lists. */
function toStruct(object: JsonObject): Struct {
  return Object.fromEntries(
    Object.entries(object).map(([key, value]) => [key, toStructValue(value)]),
  );
}

function toStructValue(value: JsonValue): StructValue {
  if (typeof value !== 'object' || value === null) return value;
  return isObject(value) ? toStruct(value) : value.map(toStructValue);
}
