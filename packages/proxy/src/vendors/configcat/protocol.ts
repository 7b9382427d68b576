// The requests, results and errors that ConfigCat Proxy's HTTP routes share.
import {
  isObject,
  listLongNumbers,
  type Context,
  type Result,
} from '@flagrelay/core';
import type { Principal } from '../../environments/principal.ts';
import { encodeOnce } from '../../environments/view.ts';
import { RequestError, type RequestErrorKind } from '../../request-error.ts';
import {
  encodeFragment,
  type JsonFragment,
} from '../../server/http/json-fragments.ts';
import {
  plainText,
  statusByErrorKind,
  type Reply,
} from '../../server/http/reply.ts';
import type { RequestContext } from '../../server/http/request-context.ts';
import { convertUserToContext } from './user.ts';

/** Makes an SDK key count as a server key. */
export const vendor = 'configcat';

export interface EvalRequest {
  readonly key: string;
  readonly sdkKey: string | undefined;
  readonly user: Context | undefined;
  /** The user as the principal's flags read it. */
  readonly contextFor: (principal: Principal) => Context;
}

/** Reads a request's JSON. A complaint about it starts with `preamble`. */
export function parseEvalRequest(
  request: RequestContext,
  bytes: Buffer,
  preamble: string,
): EvalRequest {
  const malformed = (cause: string): RequestError =>
    new RequestError('malformed', `${preamble}: ${cause}`);
  let body: unknown;
  try {
    body = request.parse(bytes);
  } catch (error) {
    throw error instanceof RequestError ? malformed(error.message) : error;
  }
  if (body === undefined) throw malformed('unexpected end of JSON input');
  if (body !== null && !isObject(body)) {
    throw malformed('the request must be a JSON object.');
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
  // To ConfigCat Proxy, a null user is an empty one and not a missing one.
  const user = fields.has('user') ? (fields.get('user') ?? {}) : undefined;
  if (
    typeof key !== 'string' ||
    typeof sdkKey !== 'string' ||
    (user !== undefined && !isObject(user))
  ) {
    throw malformed(
      '"key" and "sdkKey" must be strings, and "user" an object.',
    );
  }
  const hasLongNumber = listLongNumbers(bytes.toString('latin1')).length > 0;
  return {
    key,
    sdkKey: sdkKey === '' ? undefined : sdkKey,
    user,
    contextFor({ environment }) {
      const { format } = environment.requireSnapshot().flags;
      if (user && format === 'configcat') {
        return convertUserToContext(narrowed(user, malformed), format);
      }
      // The body may name the environment, so only now is it known how to read long ids.
      const exact =
        user && hasLongNumber
          ? readUser(request.parse(bytes, environment))
          : user;
      return convertUserToContext(exact, format);
    },
  };
}

function readUser(body: unknown): Context {
  const [, user] =
    Object.entries(isObject(body) ? body : {}).findLast(
      ([name]) => name.toLowerCase() === 'user',
    ) ?? [];
  return isObject(user) ? user : {};
}

/**
 * ConfigCat Proxy takes only text, numbers and lists, and keeps only the text in
 * a list. Rules in other formats need booleans and objects too.
 */
function narrowed(
  user: Context,
  malformed: (cause: string) => RequestError,
): Context {
  let kept = user;
  for (const name in user) {
    const value = user[name];
    if (typeof value === 'string' || typeof value === 'number') continue;
    if (!Array.isArray(value)) {
      throw malformed(
        `'${name}' has an invalid type, only 'string', 'number', and 'string[]' types are allowed`,
      );
    }
    const texts = value.filter((item) => typeof item === 'string');
    if (texts.length === value.length) continue;
    if (kept === user) kept = { ...user };
    Object.defineProperty(kept, name, { value: texts });
  }
  return kept;
}

/** `null` stands for the caller's default. */
export function encodePayload({ value, variant }: Result): string {
  return JSON.stringify({ value: value ?? null, variationId: variant ?? '' });
}

/** Returns an encoder for the members of an `eval-all` response. */
export function memberEncoder(): (key: string, result: Result) => JsonFragment {
  return encodeOnce((key, result) =>
    encodeFragment(`${JSON.stringify(key)}:${encodePayload(result)}`),
  );
}

export function flagNotFound(key: string): RequestError {
  const message = `feature flag or setting with key '${key}' not found`;
  return new RequestError('malformed', message);
}

/** Formats errors in ConfigCat Proxy's words, where it has the same ones. */
export function formatTextError(
  messages: Partial<Record<RequestErrorKind, string>> = {},
): (error: RequestError) => Reply {
  const theirs: Partial<Record<RequestErrorKind, string>> = {
    'unknown-environment': 'could not identify a configured SDK',
    'wrong-method': 'Method Not Allowed',
    unauthenticated: 'Unauthorized',
    ...messages,
  };
  return ({ kind, message }) =>
    plainText(statusByErrorKind[kind], theirs[kind] ?? message);
}
