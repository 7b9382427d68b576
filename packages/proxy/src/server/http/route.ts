import type { ServerResponse } from 'node:http';
import type { Refusal, RefusalKind } from '../../request-error.ts';
import type { CorsOptions } from '../../options/http.ts';
import type { Call } from './request-context.ts';

export type Headers = Readonly<Record<string, string>>;

/** A whole response. */
export interface Reply {
  readonly status: number;
  readonly body?: string | Buffer;
  /** The body's media type. */
  readonly type?: string;
  readonly headers?: Headers;
}

/** A response that the route writes itself, given the group's headers. */
export type Takeover = (response: ServerResponse, headers: string[]) => void;

export interface Route {
  readonly method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** `{name}` matches one segment, and `{name...}` all that is left. */
  readonly path: string;
  /** Set if the route checks the group's `auth_headers` in its own way. */
  readonly ownAuth?: boolean;
  /** Set if its bodies may be large and can wait, so that they get a quota apart. */
  readonly isUpload?: boolean;
  /** Throws `Refusal` to refuse. */
  handle(call: Call): Reply | Takeover | Promise<Reply | Takeover>;
}

/** Routes that share their options and the shape of their errors. */
export interface RouteGroup {
  readonly routes: readonly Route[];
  readonly options: {
    readonly enabled: boolean;
    readonly headers?: Headers;
    readonly auth_headers?: Headers;
    readonly cors?: CorsOptions;
  };
  /** Set if a reply reports an edit, and so must not give way to a 503. */
  readonly alwaysReplies?: boolean;
  /** The answer for paths under `prefix` that have no route. */
  readonly missing?: { readonly prefix: string; readonly reply: Reply };
  /** Formats a refusal. Without it, that is `{errorCode, errorDetails}`. */
  readonly refuse?: (refusal: Refusal, call: Call) => Reply;
}

export const statuses: Readonly<Record<RefusalKind, number>> = {
  malformed: 400,
  'unnamed-environment': 400,
  unauthenticated: 401,
  forbidden: 403,
  'unknown-environment': 404,
  'not-found': 404,
  'wrong-method': 405,
  'too-slow': 408,
  'too-large': 413,
  unsupported: 415,
  'rate-limited': 429,
  internal: 500,
  'not-ready': 503,
  busy: 503,
};

/** A reply whose body is JSON already. */
export function encodedJson(
  body: string | Buffer,
  status = 200,
  headers?: Headers,
): Reply {
  return { status, type: 'application/json', body, headers };
}

export function json(value: unknown, status = 200, headers?: Headers): Reply {
  return encodedJson(JSON.stringify(value), status, headers);
}

export function plainText(status: number, message: string): Reply {
  return {
    status,
    type: 'text/plain; charset=utf-8',
    body: `${message}\n`,
    headers: { 'X-Content-Type-Options': 'nosniff' },
  };
}

/** OFREP's shape for errors, which Flagrelay's own routes use too. */
export function refuseAsJson(refusal: Refusal, key?: string): Reply {
  const { kind, message: errorDetails } = refusal;
  const errorCode = kind === 'malformed' ? 'INVALID_CONTEXT' : 'GENERAL';
  return json({ key, errorCode, errorDetails }, statuses[kind]);
}
