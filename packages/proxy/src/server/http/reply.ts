import type { RequestError, RequestErrorKind } from '../../request-error.ts';

export type Headers = Readonly<Record<string, string>>;

/** A whole response. */
export interface Reply {
  readonly status: number;
  readonly body?: string | Buffer;
  /** The body's media type. */
  readonly type?: string;
  readonly headers?: Headers;
}

export const statusByErrorKind: Readonly<Record<RequestErrorKind, number>> = {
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
export function formatJsonError(error: RequestError, key?: string): Reply {
  const { kind, message: errorDetails } = error;
  const errorCode = kind === 'malformed' ? 'INVALID_CONTEXT' : 'GENERAL';
  return json({ key, errorCode, errorDetails }, statusByErrorKind[kind]);
}
