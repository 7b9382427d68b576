// The messages of proto/configcat/flag_service.proto.
import {
  isObject,
  type Context,
  type FlagSet,
  type FlagValue,
  type Result,
} from '@flagrelay/core';
import { Refusal } from '../../environments/refusal.ts';
import {
  doubleField,
  integerField,
  nothing,
  textField,
  type Fields,
} from '../wire.ts';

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

export function readEvalRequest(request: Fields): EvalRequest {
  let id = '';
  let key = '';
  let user: Record<string, unknown> | undefined;
  let target: Target | undefined;
  while (request.next()) {
    if (request.number === 1) id = request.text();
    else if (request.number === 2) key = request.text();
    else if (request.number === 3) request.entry((user ??= {}), readUserValue);
    else if (request.number === 4) target = readTarget(request.message());
  }
  target ??= { environmentId: id || undefined };
  return { target, key, user };
}

/** Reads a `KeysRequest` or a `RefreshRequest`. */
export function readTargetRequest(request: Fields): Target {
  let id = '';
  let target: Target | undefined;
  while (request.next()) {
    if (request.number === 1) id = request.text();
    else if (request.number === 2) target = readTarget(request.message());
  }
  return target ?? { environmentId: id || undefined };
}

function readTarget(fields: Fields): Target {
  let target: Target = {};
  while (fields.next()) {
    if (fields.number > 2) continue;
    const text = fields.text() || undefined;
    target =
      fields.number === 1 ? { environmentId: text } : { sourceKey: text };
  }
  return target;
}

function readUserValue(fields: Fields): unknown {
  let value: unknown;
  while (fields.next()) {
    if (fields.number === 1) value = fields.double();
    else if (fields.number === 2) value = fields.text();
    else if (fields.number === 3) value = readTimestamp(fields.message());
    else if (fields.number === 4) value = readStringList(fields.message());
  }
  return value;
}

function readTimestamp(fields: Fields): Date {
  let seconds = 0;
  let nanoseconds = 0;
  while (fields.next()) {
    if (fields.number === 1) seconds = fields.integer();
    else if (fields.number === 2) nanoseconds = fields.integer();
  }
  const date = new Date(seconds * 1000 + Math.floor(nanoseconds / 1e6));
  if (!Number.isNaN(date.getTime())) return date;
  throw new Refusal('malformed', 'a time_value is out of range.');
}

function readStringList(fields: Fields): string[] {
  const list: string[] = [];
  while (fields.next()) if (fields.number === 1) list.push(fields.text());
  return list;
}

/** The fields of an `EvalResponse`. */
export function evalResponse(
  flags: FlagSet,
  key: string,
  { value, variant }: Result,
): Buffer[] {
  return [
    value === undefined ? nothing : valueField(value, isDecimal(flags, key)),
    variant ? textField(5, variant) : nothing,
  ];
}

/** What does not fit its own field goes into one that loses nothing. */
function valueField(value: FlagValue, isDecimal: boolean): Buffer {
  if (typeof value === 'boolean') return integerField(4, value);
  if (typeof value === 'string') return textField(3, value);
  if (typeof value !== 'number') return textField(3, JSON.stringify(value));
  return !isDecimal && value === (value | 0)
    ? integerField(1, value)
    : doubleField(2, value);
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
