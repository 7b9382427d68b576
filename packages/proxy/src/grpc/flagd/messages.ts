// The messages of proto/flagd/evaluation. Both versions have the same fields.
import { status } from '@grpc/grpc-js';
import {
  isObject,
  type Context,
  type ErrorCode,
  type FlagValue,
  type JsonObject,
  type Result,
} from '@flagrelay/core';
import type { Answer } from '../service.ts';
import {
  doubleField,
  entryField,
  integerField,
  messageField,
  nothing,
  textField,
  type Fields,
} from '../wire.ts';
import { readStruct, structOf } from './struct.ts';

export function readResolveRequest(
  request: Fields,
  nesting: number,
): { key: string; context: Context } {
  let key = '';
  let context: Context = {};
  while (request.next()) {
    if (request.number === 1) key = request.text();
    if (request.number === 2) context = readStruct(request.message(), nesting);
  }
  return { key, context };
}

export function readResolveAllRequest(
  request: Fields,
  nesting: number,
): Context {
  let context: Context = {};
  while (request.next()) {
    if (request.number === 1) context = readStruct(request.message(), nesting);
  }
  return context;
}

/** Encodes a value of its type as the field `number`, and no other value. */
type ValueType = (number: number, value: FlagValue) => Buffer | undefined;

/** By the name that follows `Resolve` in a method. */
export const valueTypes = {
  Boolean: (number, value) =>
    typeof value === 'boolean' ? integerField(number, value) : undefined,
  String: (number, value) =>
    typeof value === 'string' ? textField(number, value) : undefined,
  Float: (number, value) =>
    typeof value === 'number' ? doubleField(number, value) : undefined,
  Int: (number, value) =>
    isInt64(value) ? integerField(number, value) : undefined,
  Object: (number, value) =>
    isObject(value) ? messageField(number, structOf(value)) : undefined,
} satisfies Record<string, ValueType>;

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
  type: ValueType,
  result: Result,
): Answer {
  const { value, errorCode, errorMessage = '' } = result;
  if (errorCode) {
    return { code: errorStatuses[errorCode], details: errorMessage };
  }
  const valueField = value === undefined ? nothing : type(1, value);
  if (!valueField) {
    const details = `Resolve${typeName} cannot carry the flag's value, which is ${kindOf(value)}.`;
    return { code: status.INVALID_ARGUMENT, details };
  }
  const { reason, variant } = explanationOf(result);
  return Buffer.concat([
    valueField,
    textField(2, reason),
    textField(3, variant),
    messageField(4, structOf(result.metadata ?? {})),
  ]);
}

function kindOf(value: FlagValue | undefined): string {
  if (typeof value === 'number') return `the number ${value}`;
  if (typeof value !== 'object') return `a ${typeof value}`;
  return isObject(value) ? 'an object' : 'a list';
}

/** One flag in a `ResolveAllResponse`. A list, which has no field, is an error. */
export function anyFlagEntry(key: string, result: Result): Buffer {
  const { value, metadata = {} } = result;
  const valueField =
    value === undefined
      ? nothing
      : (valueTypes.Boolean(3, value) ??
        valueTypes.String(4, value) ??
        valueTypes.Float(5, value) ??
        valueTypes.Object(6, value));
  const { reason, variant } = explanationOf(
    valueField ? result : { reason: 'ERROR' },
  );
  return entryField(1, key, [
    textField(1, reason),
    textField(2, variant),
    valueField ?? nothing,
    messageField(7, structOf(metadata)),
  ]);
}

/**
 * flagd's providers use the caller's default exactly when there is no variant
 * and the reason is DEFAULT or DISABLED, whatever the value's field holds.
 */
function explanationOf({ value, reason, variant }: Result): Result {
  const looksLikeDefault = reason === 'DEFAULT' || reason === 'DISABLED';
  if (value !== undefined) {
    return looksLikeDefault && !variant
      ? { reason, variant: reason.toLowerCase() }
      : { reason, variant };
  }
  return {
    reason: looksLikeDefault || reason === 'ERROR' ? reason : 'DEFAULT',
  };
}

/** An `EventStreamResponse`. */
export function event(type: string, data?: JsonObject): Buffer {
  return Buffer.concat([
    textField(1, type),
    data ? messageField(2, structOf(data)) : nothing,
  ]);
}
