// Converts between the messages of ConfigCat's service and the relay's own types.
import type { MessageInitShape } from '@bufbuild/protobuf';
import {
  isObject,
  type Context,
  type FlagSet,
  type FlagValue,
  type Result,
} from '@flagrelay/core';
import {
  EvalAllResponseSchema,
  EvalRequestSchema,
  EvalResponseSchema,
  KeysRequestSchema,
  KeysResponseSchema,
  RefreshRequestSchema,
  type EvalResponse,
  type KeysRequest,
  type UserValue,
} from '#proto/configcat/flag_service_pb.js';
import { RequestError } from '../../request-error.ts';
import { decode, encode } from '../../server/grpc/protobuf.ts';

/** Which environment a request names, if any. */
export interface Target {
  readonly environmentId?: string | undefined;
  readonly sourceKey?: string | undefined;
}

export interface EvalRequest {
  readonly target: Target;
  readonly key: string;
  readonly user: Context | undefined;
}

export function readEvalRequest(bytes: Buffer): EvalRequest {
  const request = decode(EvalRequestSchema, bytes);
  const attributes = Object.entries(request.user);
  const user = Object.fromEntries(
    attributes
      .map(([name, value]) => [name, readUserValue(value)] as const)
      .filter(([, value]) => value !== undefined),
  );
  return {
    target: readTarget(request),
    key: request.key,
    user: attributes.length > 0 ? user : undefined,
  };
}

export function readKeysRequest(bytes: Buffer): Target {
  return readTarget(decode(KeysRequestSchema, bytes));
}

export function readRefreshRequest(bytes: Buffer): Target {
  return readTarget(decode(RefreshRequestSchema, bytes));
}

function readTarget({
  sdkId,
  target,
}: {
  sdkId: string;
  target?: KeysRequest['target'];
}): Target {
  if (!target) return { environmentId: sdkId || undefined };
  const { case: kind, value } = target.identifier;
  if (!value) return {};
  return kind === 'sdkId' ? { environmentId: value } : { sourceKey: value };
}

function readUserValue({ value: attribute }: UserValue): unknown {
  if (attribute.case === 'stringListValue') return attribute.value.values;
  if (attribute.case !== 'timeValue') return attribute.value;
  const { seconds, nanos } = attribute.value;
  const date = new Date(Number(seconds) * 1000 + Math.floor(nanos / 1e6));
  if (!Number.isNaN(date.getTime())) return date;
  throw new RequestError('malformed', 'a time_value is out of range.');
}

export function encodeEvalResponse(
  flags: FlagSet,
  key: string,
  result: Result,
): Buffer {
  return encode(EvalResponseSchema, toEvalResponse(flags, key, result));
}

/** An `EvalAllResponse` with one flag. */
export function encodeEvalAllEntry(
  flags: FlagSet,
  key: string,
  result: Result,
): Buffer {
  return encode(EvalAllResponseSchema, {
    values: { [key]: toEvalResponse(flags, key, result) },
  });
}

export function encodeKeysResponse(keys: readonly string[]): Buffer {
  return encode(KeysResponseSchema, { keys: [...keys] });
}

function toEvalResponse(
  flags: FlagSet,
  key: string,
  { value, variant }: Result,
): MessageInitShape<typeof EvalResponseSchema> {
  return {
    value:
      value === undefined ? undefined : toValue(value, isDecimal(flags, key)),
    variationId: variant,
  };
}

/** What does not fit its own field goes into one that loses nothing. */
function toValue(value: FlagValue, isDecimal: boolean): EvalResponse['value'] {
  if (typeof value === 'boolean') return { case: 'boolValue', value };
  if (typeof value === 'string') return { case: 'stringValue', value };
  if (typeof value !== 'number') {
    return { case: 'stringValue', value: JSON.stringify(value) };
  }
  const isInt32 = !isDecimal && value === (value | 0);
  return { case: isInt32 ? 'intValue' : 'doubleValue', value };
}

const decimalSettingType = 3;

/** Clients read a ConfigCat decimal setting from `double_value`, even 5.0. */
function isDecimal(flags: FlagSet, key: string): boolean {
  const definition = flags.describe(key)?.definition;
  return (
    flags.format === 'configcat' &&
    isObject(definition) &&
    definition.t === decimalSettingType
  );
}
