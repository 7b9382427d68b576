import { getHeapStatistics } from 'node:v8';
import type { Limits } from '../options/limits.ts';
import { RequestError } from '../request-error.ts';
import { ByteQuota } from './byte-quota.ts';

/** Requests up to this size are not counted: `limits.connections` bounds their sum. */
export const uncountedRequestBytes = 16 * 1024;
/** Responses up to this size are not counted, for the same reason. */
export const uncountedResponseBytes = 64 * 1024;

// A long turn with few requests is a pause, such as a reload, and not overload.
const minRequestsInTurn = 256;

/**
 * Decides when the relay is too busy for a request, on any transport. Each kind
 * of large body has its own share of `limits.buffered_bytes`, so that uploads
 * cannot take the memory that evaluation needs.
 */
export class LoadShedder {
  /** Batches of events. They get up to half, as far as responses leave it free. */
  readonly uploads: ByteQuota;
  /** Responses on both ports. They get three quarters, less what uploads hold. */
  readonly responses: ByteQuota;
  /** All other HTTP bodies, which get an eighth. */
  readonly httpRequests: ByteQuota;
  /** The requests of gRPC calls, which get an eighth. */
  readonly grpcRequests: ByteQuota;
  readonly #maxDelayMs: number;
  #requestsInTurn = 0;
  #turnStartedAt = 0;

  constructor({ buffered_bytes: total, queue_delay }: Limits) {
    const maxUploadBytes = total / 2;
    const sharedBytes = (total * 3) / 4;
    this.uploads = new ByteQuota(() =>
      Math.min(maxUploadBytes, sharedBytes - this.responses.usedBytes),
    );
    this.responses = new ByteQuota(
      () => sharedBytes - Math.min(maxUploadBytes, this.uploads.usedBytes),
    );
    this.httpRequests = new ByteQuota(() => total / 8);
    this.grpcRequests = new ByteQuota(() => total / 8);
    this.#maxDelayMs = queue_delay * 1000;
  }

  /**
   * Throws `RequestError` if a request has waited too long. One turn of the event
   * loop takes every request that is waiting, so its length is their delay, and
   * that of `/healthz`. Refusing is quick, and ends the turn sooner.
   */
  checkQueueDelay(now: number): void {
    if (this.#requestsInTurn++ === 0) {
      setImmediate(() => (this.#requestsInTurn = 0));
    }
    if (this.#requestsInTurn === minRequestsInTurn) this.#turnStartedAt = now;
    if (
      this.#requestsInTurn > minRequestsInTurn &&
      now - this.#turnStartedAt > this.#maxDelayMs
    ) {
      throw new RequestError(
        'busy',
        'the relay is overloaded (limits.queue_delay).',
      );
    }
  }

  /** Called after a reload, so that its time does not count as queueing. */
  resetQueueDelay(): void {
    this.#turnStartedAt = performance.now();
  }
}

/** The most that a request may take of the heap, once it is parsed. */
export const maxParsedBytes = getHeapStatistics().heap_size_limit / 3;

export function tooLargeForHeap(): RequestError {
  return new RequestError(
    'too-large',
    "the request has more values than the relay's memory holds. Split it.",
  );
}

export function tooSlow({ body_timeout }: Limits): RequestError {
  return new RequestError(
    'too-slow',
    `the request did not arrive within ${body_timeout} s (limits.body_timeout).`,
  );
}
