/**
 * Talking to a relay: polling, streams, signatures and events. No Node APIs, so
 * the relay and both providers share it. Not meant for use outside Flagrelay.
 *
 * @packageDocumentation
 * @internal
 */
export { backoffMs, parseRetryAfter, RetryAfterError } from './backoff.ts';
export { followClock } from './clock.ts';
export {
  bulkPath,
  configurationPath,
  readConfiguration,
  type Configuration,
} from './configuration.ts';
export { buildBaseUrl, type TextResponse } from './connection.ts';
export {
  Fetcher,
  isCachedResponse,
  verifyCachedResponse,
  type CachedResponse,
} from './fetcher.ts';
export { ProviderHealth } from './health.ts';
export { canonicalJson, isRecord, parseRecord } from './json.ts';
export {
  getErrorMessage,
  requireOneOf,
  warn,
  type Context,
  type ProviderOptions,
} from './options.ts';
export {
  failure,
  createOverride,
  createOverrides,
  readOutcome,
  readOutcomes,
  resolve,
  sameOutcome,
  type FlagType,
  type Outcome,
} from './outcome.ts';
export { Poller } from './poller.ts';
export { startRecorder, type Recorder } from './recorder.ts';
export { randomId } from './signature.ts';
export { followStream } from './stream.ts';
export { sleep } from './timers.ts';
export { followChanges, startPolling } from './updates.ts';
