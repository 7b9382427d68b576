import type { ServerResponse } from 'node:http';
import type { CorsOptions } from '../../options/http.ts';
import type { RequestError } from '../../request-error.ts';
import type { Headers, Reply } from './reply.ts';
import type { RequestContext } from './request-context.ts';

/** A response that the route streams itself, given the group's headers. */
export type StreamingResponse = (
  response: ServerResponse,
  headers: string[],
) => void;

export interface Route {
  readonly method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** `{name}` matches one segment, and `{name...}` all that is left. */
  readonly path: string;
  /** Set if the route checks the group's `auth_headers` in its own way. */
  readonly skipsAuthHeaders?: boolean;
  /** Set if its bodies may be large and can wait, so they count against a separate quota. */
  readonly isUpload?: boolean;
  /** Throws `RequestError` to answer with an error. */
  handle(
    request: RequestContext,
  ): Reply | StreamingResponse | Promise<Reply | StreamingResponse>;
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
  /** Exempts replies from the response quota: a stored edit must not be answered with 503. */
  readonly alwaysReplies?: boolean;
  /** The answer for paths under `prefix` that have no route. */
  readonly notFound?: { readonly prefix: string; readonly reply: Reply };
  /** Formats an error. Without it, that is `{errorCode, errorDetails}`. */
  readonly formatError?: (
    error: RequestError,
    request: RequestContext,
  ) => Reply;
}
