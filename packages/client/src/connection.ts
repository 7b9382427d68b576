import { parseRetryAfter, RetryAfterError } from './backoff.ts';
import { parseRecord } from './json.ts';
import { getErrorMessage, type ProviderOptions } from './options.ts';
import { setLongTimeout } from './timers.ts';

/** A response, read to its end. */
export interface TextResponse {
  readonly status: number;
  readonly headers: Headers;
  readonly body: string;
}

/** A request. With a body it is a POST, of JSON unless `headers` say otherwise. */
export interface RelayRequest {
  readonly body?: string | undefined;
  readonly headers?: Readonly<Record<string, string | undefined>>;
  readonly keepalive?: boolean;
  readonly signal?: AbortSignal | undefined;
}

export const defaultTimeoutMs = 10_000;

// Long enough to be no burden, and short enough to notice a key being added.
const unauthorizedRetryMs = 10_000;

/** The address that every route of the environment starts with. */
export function buildBaseUrl({
  endpoint = '',
  environment,
}: ProviderOptions): string {
  const prefix = environment ? `/env/${encodeURIComponent(environment)}` : '';
  return endpoint.replace(/\/+$/, '') + prefix;
}

/** Sends a request with the provider's key and headers. */
export function send(
  options: ProviderOptions,
  path: string,
  request: RelayRequest,
): Promise<Response> {
  const headers = new Headers();
  for (const [name, value] of Object.entries({
    'Content-Type': request.body && 'application/json',
    'X-API-Key': options.apiKey,
    ...options.headers,
    ...request.headers,
  })) {
    if (value) headers.set(name, value);
  }
  const init = {
    ...request,
    method: request.body ? 'POST' : 'GET',
    headers,
    cache: 'no-store',
    // Following a redirect would hand the key to wherever it leads.
    redirect: 'manual',
  } as const;
  return (options.fetch ?? fetch)(buildBaseUrl(options) + path, init);
}

/** Sends a request and reads its answer, within the provider's timeout. */
export async function fetchText(
  options: ProviderOptions,
  path: string,
  request: RelayRequest,
): Promise<TextResponse> {
  const { timeoutMs = defaultTimeoutMs } = options;
  const attempt = new AbortController();
  const abort = (): void => {
    attempt.abort();
  };
  const cancel = setLongTimeout(abort, timeoutMs);
  request.signal?.addEventListener('abort', abort);
  if (request.signal?.aborted) abort();
  const { signal } = attempt;
  let cause: string;
  try {
    const response = await send(options, path, { ...request, signal });
    const { status, headers } = response;
    return { status, headers, body: await response.text() };
  } catch (error) {
    cause = signal.aborted
      ? `no answer in ${timeoutMs} ms.`
      : getErrorMessage(error);
  } finally {
    cancel();
    request.signal?.removeEventListener('abort', abort);
  }
  throw new Error(`cannot reach the relay: ${cause}`);
}

/** The error for an unexpected status, with the wait that it calls for. */
export function createStatusError({
  status,
  headers,
  body,
}: TextResponse): RetryAfterError {
  const { errorDetails } = parseRecord(body);
  const isKey = status === 401 || status === 403;
  const what = isKey ? `refused the API key (${status})` : `answered ${status}`;
  const why = typeof errorDetails === 'string' ? `: ${errorDetails}` : '.';
  return new RetryAfterError(
    `the relay ${what}${why}`,
    parseRetryAfter(headers.get('retry-after')) ||
      (isKey ? unauthorizedRetryMs : status === 429 ? 1000 : 0),
  );
}
