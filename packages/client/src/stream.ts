import { backoffMs, parseRetryAfter, RetryAfterError } from './backoff.ts';
import { SseParser, type SseMessage } from './sse.ts';
import { setLongTimeout, sleep } from './timers.ts';

/** What `fetch` and undici both give for a stream. */
export interface StreamResponse {
  readonly status: number;
  /** `name` is in lower case. */
  readonly header: (name: string) => string | null | undefined;
  readonly body: AsyncIterable<Uint8Array>;
}

export interface StreamOptions {
  /**
   * Sends the request, with `headers` added. `signal` must end both it and its
   * body. It throws to fail, with `RetryAfterError` to name a wait.
   */
  readonly connect: (
    headers: Record<string, string>,
    signal: AbortSignal,
  ) => Promise<StreamResponse>;
  readonly onMessage: (message: SseMessage) => void;
  /** Called each time the stream opens. */
  readonly onOpen?: () => void;
  /** Called each time it ends or fails to open, unless `signal` ended it. */
  readonly onClose?: (cause: unknown) => void;
  /** The longest wait for a response's headers. */
  readonly timeoutMs: number;
  /** The longest wait between attempts. */
  readonly maxBackoffMs: number;
  /** The most characters in one event. The default is 65,536. */
  readonly maxEventLength?: number;
  /** Closes the stream for good. */
  readonly signal: AbortSignal;
}

// A server that accepts and then hangs up must not be called in a tight loop.
const stableAfterMs = 5000;

/**
 * Keeps a stream of server-sent events open until `signal` aborts, and then
 * resolves. A stream that promises heartbeats and misses two is opened anew.
 */
export async function followStream(options: StreamOptions): Promise<void> {
  const { signal, maxBackoffMs, maxEventLength = 65_536 } = options;
  const stopped = (): boolean => signal.aborted;
  let lastEventId = '';
  let failures = 0;

  while (!stopped()) {
    const parser = new SseParser(maxEventLength, lastEventId);
    const { cause, openMs } = await listen(options, parser);
    if (stopped()) return;
    options.onClose?.(cause);
    lastEventId = parser.lastEventId;
    failures = openMs < stableAfterMs ? failures + 1 : 1;
    const delayMs = Math.max(
      backoffMs(failures, 1000, maxBackoffMs),
      Math.min(parser.retryMs, maxBackoffMs),
      cause instanceof RetryAfterError ? cause.retryAfterMs : 0,
    );
    await sleep(delayMs, signal);
  }
}

/** Reads one connection to its end. */
async function listen(
  { connect, onMessage, onOpen, timeoutMs, signal }: StreamOptions,
  parser: SseParser,
): Promise<{ cause: unknown; openMs: number }> {
  const connection = new AbortController();
  const hangUp = (): void => {
    connection.abort();
  };
  let cancelWatch: (() => void) | undefined;
  const watch = (limitMs: number): void => {
    cancelWatch?.();
    if (!(limitMs > 0)) return;
    cancelWatch = setLongTimeout(() => {
      connection.abort(new Error(`the stream was silent for ${limitMs} ms.`));
    }, limitMs);
  };
  let openedAt = Infinity;
  let cause: unknown;

  signal.addEventListener('abort', hangUp);
  try {
    watch(timeoutMs);
    const response = await connect(buildHeaders(parser), connection.signal);
    requireStream(response);
    const heartbeatMs = Number(response.header('x-flagrelay-heartbeat')) * 1000;
    const silenceMs = heartbeatMs > 0 ? Math.round(2 * heartbeatMs + 1000) : 0;
    watch(silenceMs);
    openedAt = performance.now();
    onOpen?.();
    for await (const chunk of response.body) {
      watch(silenceMs);
      for (const message of parser.push(chunk)) onMessage(message);
    }
    cause = new Error('the stream ended.');
  } catch (error) {
    cause = connection.signal.aborted ? connection.signal.reason : error;
  }
  cancelWatch?.();
  signal.removeEventListener('abort', hangUp);
  hangUp();
  return { cause, openMs: performance.now() - openedAt };
}

function buildHeaders({ lastEventId }: SseParser): Record<string, string> {
  // An id that no header can carry would fail every later attempt.
  const resumable = /^[ -~]+$/.test(lastEventId);
  return {
    Accept: 'text/event-stream',
    ...(resumable && { 'Last-Event-ID': lastEventId }),
  };
}

function requireStream({ status, header }: StreamResponse): void {
  if (status !== 200) {
    throw new RetryAfterError(
      `the stream answered ${status}.`,
      parseRetryAfter(header('retry-after')),
    );
  }
  if (!/^text\/event-stream/i.test(header('content-type') ?? '')) {
    throw new Error('the answer is not an event stream.');
  }
}

/** Adapts an answer from `fetch`. Safari cannot iterate over a body itself. */
export function toStreamResponse({
  status,
  headers,
  body,
}: Response): StreamResponse {
  async function* chunks(): AsyncGenerator<Uint8Array> {
    const reader = body?.getReader();
    while (reader) {
      const { done, value } = await reader.read();
      if (done) return;
      yield value;
    }
  }
  return { status, header: (name) => headers.get(name), body: chunks() };
}
