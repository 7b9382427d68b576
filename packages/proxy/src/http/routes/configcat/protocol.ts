// The requests, results and errors that ConfigCat Proxy's HTTP routes share.
import { isObject, type Context, type Result } from '@flagrelay/core';
import { contextOfUser } from '../../../environments/configcat-user.ts';
import { Refusal, type RefusalKind } from '../../../environments/refusal.ts';
import { encodeOnce } from '../../../environments/view.ts';
import { pieceOf, type Piece } from '../../joined.ts';
import { statuses, type Reply } from '../../route.ts';

/** Makes an SDK key count as a server key. */
export const vendor = 'configcat';

export interface EvalRequest {
  readonly key: string;
  readonly sdkKey: string | undefined;
  readonly context: Context;
}

export function evalRequestOf(body: unknown): EvalRequest {
  if (body !== null && !isObject(body)) {
    throw new Refusal('malformed', 'the request must be a JSON object.');
  }
  // Go reads field names in any letter case, so callers may rely on that.
  const fields = new Map(
    Object.entries(body ?? {}).map(([name, value]) => [
      name.toLowerCase(),
      value,
    ]),
  );
  const key = fields.get('key') ?? '';
  const sdkKey = fields.get('sdkkey') ?? '';
  const user = fields.get('user') ?? {};
  if (
    typeof key !== 'string' ||
    typeof sdkKey !== 'string' ||
    !isObject(user)
  ) {
    throw new Refusal(
      'malformed',
      '"key" and "sdkKey" must be strings, and "user" an object.',
    );
  }
  return {
    key,
    sdkKey: sdkKey === '' ? undefined : sdkKey,
    context: contextOfUser(user),
  };
}

/** `null` stands for the caller's default. */
export function payloadOf({ value, variant }: Result): string {
  return JSON.stringify({ value: value ?? null, variationId: variant ?? '' });
}

/** Returns an encoder for the members of an `eval-all` response. */
export function memberEncoder(): (key: string, result: Result) => Piece {
  return encodeOnce((key, result) =>
    pieceOf(`${JSON.stringify(key)}:${payloadOf(result)}`),
  );
}

export function flagNotFound(key: string): Refusal {
  const message = `feature flag or setting with key '${key}' not found`;
  return new Refusal('malformed', message);
}

export function plainText(status: number, message: string): Reply {
  return {
    status,
    type: 'text/plain; charset=utf-8',
    body: `${message}\n`,
    headers: { 'X-Content-Type-Options': 'nosniff' },
  };
}

/** Returns what words refusals as ConfigCat Proxy does, where it has them too. */
export function refuseAsText(
  messages: Partial<Record<RefusalKind, string>> = {},
): (refusal: Refusal) => Reply {
  const theirs: Partial<Record<RefusalKind, string>> = {
    'unknown-environment': 'could not identify a configured SDK',
    'wrong-method': 'Method Not Allowed',
    unauthenticated: 'Unauthorized',
    ...messages,
  };
  return ({ kind, message }) =>
    plainText(statuses[kind], theirs[kind] ?? message);
}
