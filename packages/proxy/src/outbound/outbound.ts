import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { parseRetryAfter, RetryLater } from '@flagrelay/client';
import type { Dispatcher } from 'undici';
import { codeOf, messageOf } from '../errors.ts';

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

const redirects = new Set([301, 302, 303, 307, 308]);
const mostRedirects = 5;

/**
 * The relay's HTTP client. Its errors name an origin only, since paths, queries
 * and user names hold secrets.
 */
export class Outbound {
  readonly #options: OutboundOptions;
  #dispatcher: Promise<Dispatcher> | undefined;

  constructor(options: OutboundOptions) {
    this.#options = options;
  }

  /** Resolves for every status. Only a GET follows redirects. */
  async request(
    url: string,
    request: OutboundRequest,
  ): Promise<OutboundResponse> {
    const { timeoutMs, maxBytes } = this.#options;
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
      const cause = deadline.signal.aborted
        ? `no answer within ${timeoutMs / 1000} s (limits.upstream_timeout)`
        : codeOf(error) === 'ERR_BUFFER_TOO_LARGE'
          ? tooLarge(maxBytes)
          : messageOf(error);
      throw new Error(
        `the request to ${new URL(url).origin} failed: ${cause}`,
        {
          cause: error,
        },
      );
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
    const dispatcher = await (this.#dispatcher ??= this.#connect());
    const user = decodeURIComponent(`${url.username}:${url.password}`);
    const all: Record<string, string | undefined> = {
      'user-agent': 'flagrelay',
      ...(user !== ':' && {
        authorization: `Basic ${Buffer.from(user).toString('base64')}`,
      }),
    };
    for (const [name, value] of Object.entries(headers ?? {})) {
      all[name.toLowerCase()] = value;
    }
    const path = url.pathname + url.search;
    const { origin } = url;
    return dispatcher.request({
      origin,
      path,
      method,
      headers: all,
      body,
      signal,
    });
  }

  async close(): Promise<void> {
    await (await this.#dispatcher)?.destroy();
  }

  // undici is large, and a relay that serves files never needs it.
  async #connect(): Promise<Dispatcher> {
    const { EnvHttpProxyAgent, ProxyAgent } = await import('undici');
    const { proxyUrl } = this.#options;
    return proxyUrl === undefined
      ? new EnvHttpProxyAgent({ proxyTunnel: false })
      : new ProxyAgent({ uri: proxyUrl, proxyTunnel: false });
  }

  async #follow(
    first: URL,
    request: OutboundRequest,
  ): Promise<OutboundResponse> {
    let url = first;
    for (let hop = 0; hop <= mostRedirects; hop++) {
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
      const body = await this.#read(response.body, header('content-encoding'));
      const location = header('location');
      if (request.method === 'POST' || !redirects.has(status) || !location) {
        return { status, body, header };
      }
      url = new URL(location, url);
      if (first.protocol === 'https:' && url.protocol !== 'https:') {
        throw new Error('it redirects from HTTPS to plain HTTP');
      }
    }
    throw new Error(`it redirects more than ${mostRedirects} times`);
  }

  async #read(
    stream: AsyncIterable<Buffer>,
    encoding: string | undefined,
  ): Promise<Buffer> {
    const { maxBytes } = this.#options;
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of stream) {
      if ((size += chunk.length) > maxBytes)
        throw new Error(tooLarge(maxBytes));
      chunks.push(chunk);
    }
    const bytes = Buffer.concat(chunks);
    return encoding === 'gzip' && size > 0
      ? promisify(gunzip)(bytes, { maxOutputLength: maxBytes })
      : bytes;
  }
}

function tooLarge(maxBytes: number): string {
  return `the response is over ${maxBytes} bytes (limits.document_bytes)`;
}

/** The error for a status that the caller cannot use, with its `Retry-After`. */
export function unexpectedStatus(
  url: string,
  response: OutboundResponse,
  hint = '',
): RetryLater {
  return new RetryLater(
    `${new URL(url).origin} answered ${response.status}${hint}`,
    parseRetryAfter(response.header('retry-after')),
  );
}
