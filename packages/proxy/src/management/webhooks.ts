import { isObject, type JsonObject, type JsonValue } from '@flagrelay/core';
import { z } from 'zod';
import { webhookFields, type NotifierOptions } from '../options/notifiers.ts';
import { ManagementError } from './error.ts';
import {
  listMembers,
  type Change,
  type ManagedDocument,
} from './managed-document.ts';

const webhookSchema = z.strictObject(webhookFields);

/** Stands for a header's value. Sent back unchanged, it keeps that value. */
const mask = '********';

/** A webhook as the API shows it: its secret and header values are write-only. */
export function showWebhook(stored: JsonValue): JsonObject {
  const { url, secret, meta, headers } = webhookSchema.parse(stored);
  return {
    url,
    hasSecret: secret !== undefined,
    meta,
    headers: Object.fromEntries(
      Object.keys(headers).map((name) => [name, mask]),
    ),
  };
}

/** What to store for a request's body. A secret that it leaves out stays; `null` removes it. */
export function acceptWebhook(
  body: JsonObject,
  stored: JsonValue | undefined,
): JsonValue {
  const old = stored === undefined ? undefined : webhookSchema.parse(stored);
  const given = Object.entries(body).filter(([name]) => name !== 'hasSecret');
  const secret =
    body.secret === undefined ? old?.secret : (body.secret ?? undefined);
  const { data, error } = webhookSchema.safeParse({
    ...Object.fromEntries(given),
    secret,
  });
  if (error) {
    const problems = error.issues.map(({ path, message }) => ({
      path,
      message: `${path.join('.') || 'the webhook'}: ${message}`,
    }));
    throw new ManagementError(422, problems[0]?.message ?? '', { problems });
  }
  const { url, meta } = data;
  if (new URL(url).username + new URL(url).password !== '') {
    throw new ManagementError(
      422,
      'the url can be read back, so put credentials in "headers".',
    );
  }
  // Pointing a webhook elsewhere must not be a way to read its headers.
  const kept =
    old && new URL(old.url).origin === new URL(url).origin ? old.headers : {};
  const headers = Object.entries(data.headers).map(([name, value]) => {
    const real = value === mask ? kept[name] : value;
    if (typeof real === 'string') return [name, real] as const;
    throw new ManagementError(
      422,
      `give the value of the header ${name} again.`,
    );
  });
  return {
    url,
    meta,
    headers: Object.fromEntries(headers),
    ...(data.secret && { secret: data.secret }),
  };
}

/** A managed document's webhooks, as notifiers. */
export function listNotifiers(managed: ManagedDocument): NotifierOptions[] {
  return [...listMembers(managed, 'webhooks').values()]
    .filter((stored) => isObject(stored))
    .map((stored) => ({
      type: 'webhook',
      attempts: 10,
      ...webhookSchema.parse(stored),
    }));
}

/** A change as the history keeps it. */
export function withoutSecrets(change: Change): Change {
  if (change.kind !== 'webhooks') return change;
  const { before, after } = change;
  return {
    ...change,
    before: before && showWebhook(before),
    after: after && showWebhook(after),
  };
}
