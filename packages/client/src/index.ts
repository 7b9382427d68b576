/**
 * Following an upstream: polling, backoff and `Retry-After`. No Node APIs, so
 * the relay and both providers share it. Not meant for use outside Flagrelay.
 */
export { backoffMs, jitter, parseRetryAfter, RetryLater } from './backoff.ts';
export { Poller, type PollerOptions, type Trigger } from './poller.ts';
export type { SseMessage } from './sse.ts';
export {
  followStream,
  streamOf,
  type StreamOptions,
  type StreamResponse,
} from './stream.ts';
export { setLongTimeout, sleep } from './timers.ts';
