import { parseRetryAfter, RetryLater } from './backoff.ts';
import { parseRecord } from './json.ts';
import { messageOf, type ProviderOptions } from './options.ts';
import { setLongTimeout } from './timers.ts';

/** A response, read to its end. */
export interface Answer {
  readonly status: number;
  readonly headers: Headers;
  readonly body: string;
}

/** A request. With a body it is a POST, of JSON unless `headers` say otherwise. */
export interface Request {
  readonly body?: string | undefined;
  readonly headers?: Readonly<Record<string, string | undefined>>;
  readonly keepalive?: boolean;
  readonly signal?: AbortSignal | undefined;
}

export const defaultTimeoutMs = 10_000;

// Long enough to be no burden, and short enough to notice a key being added.
const refusedWaitMs = 10_000;

/** The address that every route of the environment starts with. */
export function baseOf({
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
  request: Request,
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
  return (options.fetch ?? fetch)(baseOf(options) + path, init);
}

/** Sends a request and reads its answer, within the provider's timeout. */
export async function ask(
  options: ProviderOptions,
  path: string,
  request: Request,
): Promise<Answer> {
  const { timeoutMs = defaultTimeoutMs } = options;
  const attempt = new AbortController();
  const giveUp = (): void => {
    attempt.abort();
  };
  const cancel = setLongTimeout(giveUp, timeoutMs);
  request.signal?.addEventListener('abort', giveUp);
  if (request.signal?.aborted) giveUp();
  const { signal } = attempt;
  let cause: string;
  try {
    const response = await send(options, path, { ...request, signal });
    const { status, headers } = response;
    return { status, headers, body: await response.text() };
  } catch (error) {
    cause = signal.aborted ? `no answer in ${timeoutMs} ms.` : messageOf(error);
  } finally {
    cancel();
    request.signal?.removeEventListener('abort', giveUp);
  }
  throw new Error(`cannot reach the relay: ${cause}`);
}

/** Words an unwanted answer, with the wait that it calls for. */
export function refusalOf({ status, headers, body }: Answer): RetryLater {
  const { errorDetails } = parseRecord(body);
  const isKey = status === 401 || status === 403;
  const what = isKey ? `refused the API key (${status})` : `answered ${status}`;
  const why = typeof errorDetails === 'string' ? `: ${errorDetails}` : '.';
  return new RetryLater(
    `the relay ${what}${why}`,
    parseRetryAfter(headers.get('retry-after')) ||
      (isKey ? refusedWaitMs : status === 429 ? 1000 : 0),
  );
}
