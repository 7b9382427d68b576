// How flags, segments and webhooks look in the API, and how they are stored.
import { isDeepStrictEqual } from 'node:util';
import { isObject, type JsonObject, type JsonValue } from '@flagrelay/core';
import { fingerprint } from '../digest.ts';
import type { ResourceKind } from './managed-document.ts';
import { acceptWebhook, showWebhook } from './webhooks.ts';

export interface Resource {
  readonly noun: string;
  /** The body, without its `key`, for what is stored. */
  show(stored: JsonValue): JsonObject;
  /** What to store for a body without its `key`. */
  accept(body: JsonObject, stored: JsonValue | undefined): JsonValue;
}

export const resources: Readonly<Record<ResourceKind, Resource>> = {
  flags: { noun: 'flag', show: expand, accept: keepConstant },
  segments: { noun: 'segment', show: asObject, accept: (body) => body },
  webhooks: { noun: 'webhook', show: showWebhook, accept: acceptWebhook },
};

/** A vendor's definition, or a broken one, may be no map. */
export function asObject(definition: JsonValue): JsonObject {
  return isObject(definition) ? definition : { definition };
}

export function buildEtag(stored: JsonValue): string {
  return `"${fingerprint(JSON.stringify(stored))}"`;
}

/** A constant has no room for a `key`, so it is shown as the flag that it stands for. */
function expand(flag: JsonValue): JsonObject {
  if (typeof flag === 'object') return asObject(flag);
  if (typeof flag === 'boolean') return { default: flag ? 'on' : 'off' };
  return { variants: { value: flag }, default: 'value' };
}

/** A constant stays one line in its file for as long as it is no more than that. */
function keepConstant(
  body: JsonObject,
  stored: JsonValue | undefined,
): JsonValue {
  if (stored === undefined || typeof stored === 'object') return body;
  const value = isObject(body.variants)
    ? body.variants.value
    : body.default === 'on';
  const isConstant =
    value !== undefined &&
    typeof value !== 'object' &&
    isDeepStrictEqual(expand(value), body);
  return isConstant ? value : body;
}
