import { createRequire } from 'node:module';
import { Socket } from 'node:net';
import { parseRetryAfter, RetryAfterError } from '@flagrelay/client';
import type * as Undici from 'undici';
import type { buildConnector, Dispatcher, EnvHttpProxyAgent } from 'undici';
import { getErrorMessage } from '../errors.ts';
import { isExemptAddress } from './no-proxy.ts';
import { buildBasicAuth, noProxy, proxyFor } from './proxy.ts';
import { readResponseBody } from './response-body.ts';

export interface OutboundOptions {
  /** Bounds each request, from connecting to the last byte. */
  readonly timeoutMs: number;
  /** Bounds each response, after decompression too. */
  readonly maxBytes: number;
  /** Without it, `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY` apply. */
  readonly proxyUrl?: string | undefined;
}

export interface OutboundRequest {
  readonly method?: 'GET' | 'POST';
  readonly headers?: Readonly<Record<string, string | undefined>>;
  readonly body?: string | Buffer;
  readonly signal: AbortSignal;
}

export interface OutboundResponse {
  readonly status: number;
  readonly body: Buffer;
  header(name: string): string | undefined;
}

// Node remembers a failed `import()` for good, but tries `require` again.
const load: (name: 'undici') => typeof Undici = createRequire(import.meta.url);

const redirects = new Set([301, 302, 303, 307, 308]);
const maxRedirects = 5;

/**
 * The relay's HTTP client. Its errors name an origin only, since paths, queries
 * and user names hold secrets.
 */
export class Outbound {
  readonly #options: OutboundOptions;
  readonly #connecting = new Set<Socket>();
  /** By protocol, since each may have a proxy of its own. */
  readonly #dispatchers = new Map<string, Dispatcher>();

  constructor(options: OutboundOptions) {
    this.#options = options;
  }

  /** Resolves for every status. Only a GET follows redirects. */
  async request(
    url: string,
    request: OutboundRequest,
  ): Promise<OutboundResponse> {
    const { timeoutMs } = this.#options;
    const deadline = new AbortController();
    const abort = (): void => {
      deadline.abort();
    };
    const timer = setTimeout(abort, timeoutMs);
    request.signal.addEventListener('abort', abort);
    try {
      request.signal.throwIfAborted();
      return await this.#follow(new URL(url), {
        ...request,
        signal: deadline.signal,
      });
    } catch (error) {
      const cause = request.signal.aborted
        ? 'it was cancelled'
        : deadline.signal.aborted
          ? `no answer within ${timeoutMs / 1000} s (limits.upstream_timeout)`
          : getErrorMessage(error);
      const message = `the request to ${new URL(url).origin} failed: ${cause}`;
      throw new Error(message, { cause: error });
    } finally {
      clearTimeout(timer);
      request.signal.removeEventListener('abort', abort);
    }
  }

  /** Starts a request and leaves its body, and any time limit, to the caller. */
  async open(
    url: URL,
    { method = 'GET', headers, body, signal }: OutboundRequest,
  ): Promise<Dispatcher.ResponseData> {
    const dispatcher = this.#dispatcherFor(url);
    const authorization = buildBasicAuth(url);
    const all: Record<string, string | undefined> = {
      'user-agent': 'flagrelay',
      ...(authorization !== undefined && { authorization }),
    };
    for (const [name, value] of Object.entries(headers ?? {})) {
      all[name.toLowerCase()] = value;
    }
    const path = url.pathname + url.search;
    const { origin } = url;
    const options = { origin, path, method, headers: all, body, signal };
    // undici overlooks the signal for as long as it is connecting.
    return unlessAborted(dispatcher.request(options), signal);
  }

  async close(): Promise<void> {
    for (const dispatcher of this.#dispatchers.values())
      await dispatcher.destroy();
    // undici leaves these open, and they would keep the process alive.
    for (const socket of this.#connecting) socket.destroy(new Error('closed'));
  }

  #dispatcherFor({ protocol, hostname }: URL): Dispatcher {
    const { proxyUrl } = this.#options;
    const { no_proxy, NO_PROXY = '' } = process.env;
    const isDirect =
      proxyUrl === undefined && isExemptAddress(hostname, no_proxy ?? NO_PROXY);
    const route = isDirect ? 'direct' : protocol;
    const dispatcher =
      this.#dispatchers.get(route) ??
      this.#connect(isDirect ? noProxy : proxyFor(protocol, proxyUrl));
    this.#dispatchers.set(route, dispatcher);
    return dispatcher;
  }

  // undici is large, and a relay that serves files never needs it.
  #connect(proxy: EnvHttpProxyAgent.Options): Dispatcher {
    const undici = load('undici');
    const { timeoutMs } = this.#options;
    const dial: (...args: Parameters<buildConnector.connector>) => unknown =
      undici.buildConnector({ timeout: timeoutMs });
    return new undici.EnvHttpProxyAgent({
      ...proxy,
      connect: (target, done) => {
        const socket = dial(target, (...outcome) => {
          if (socket instanceof Socket) this.#connecting.delete(socket);
          done(...outcome);
        });
        if (socket instanceof Socket) this.#connecting.add(socket);
      },
    });
  }

  async #follow(
    first: URL,
    request: OutboundRequest,
  ): Promise<OutboundResponse> {
    let url = first;
    for (let hop = 0; hop <= maxRedirects; hop++) {
      // Credentials are for the origin that they were configured for.
      const own = url.origin === first.origin;
      const response = await this.open(url, {
        ...request,
        headers: {
          'accept-encoding': 'gzip',
          'if-none-match': request.headers?.['if-none-match'],
          ...(own && request.headers),
        },
      });
      const { statusCode: status, headers } = response;
      const header = (name: string): string | undefined =>
        headers[name]?.toString();
      const body = await readResponseBody(
        response.body,
        header('content-encoding'),
        this.#options.maxBytes,
      ).catch((error: unknown) => {
        // A fault in an error page must not hide the status and `Retry-After`.
        if (status >= 300) return Buffer.alloc(0);
        throw error;
      });
      const location = header('location');
      if (request.method === 'POST' || !redirects.has(status) || !location) {
        return { status, body, header };
      }
      url = redirected(first, url, location);
    }
    throw new Error(`it redirects more than ${maxRedirects} times`);
  }
}

function redirected(first: URL, from: URL, location: string): URL {
  const url = URL.canParse(location, from.href) && new URL(location, from);
  if (!url || !/^https?:$/.test(url.protocol)) {
    throw new Error('it redirects to no HTTP address');
  }
  if (first.protocol === 'https:' && url.protocol !== 'https:') {
    throw new Error('it redirects from HTTPS to plain HTTP');
  }
  if (url.origin === first.origin) {
    url.username = first.username;
    url.password = first.password;
  }
  return url;
}

function unlessAborted<Value>(
  work: Promise<Value>,
  signal: AbortSignal,
): Promise<Value> {
  return new Promise((resolve, reject) => {
    const abort = (): void => {
      reject(new Error('the request was aborted', { cause: signal.reason }));
    };
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    void work.then(resolve, reject).finally(() => {
      signal.removeEventListener('abort', abort);
    });
  });
}

/** The error for a status that the caller cannot use, with its `Retry-After`. */
export function unexpectedStatus(
  url: string,
  response: OutboundResponse,
  hint = '',
): RetryAfterError {
  return new RetryAfterError(
    `${new URL(url).origin} answered ${response.status}${hint}`,
    parseRetryAfter(response.header('retry-after')),
  );
}
