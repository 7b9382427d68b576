import {
  fetchText,
  createStatusError,
  type TextResponse,
} from './connection.ts';
import { getErrorMessage, warn, type ProviderOptions } from './options.ts';
import { Poller } from './poller.ts';
import { randomId } from './signature.ts';
import { maxBackoffMs } from './updates.ts';

/** An event that waits. It becomes JSON only when it is sent. */
export interface QueuedEvent {
  /** The start of its JSON, which many events share. */
  readonly head: string;
  readonly userKey: string;
  /** More fields as JSON, each after a comma. */
  readonly rest: string;
  readonly seconds: number;
}

const path = '/v1/data/collector';
const maxBatchEvents = 4000;
// In characters: under the megabyte that proxies commonly allow.
const maxBatchLength = 900_000;
// Browsers let a closing page send 64 KiB, and a character may take three bytes.
const maxUnloadLength = 64_000;

/** Holds events, within a cap, until the collector has taken them. */
export class EventQueue {
  readonly #options: ProviderOptions;
  readonly #capacity: number;
  /** Well below the cap, to leave room for what comes during the send. */
  readonly #sendAt: number;
  readonly #events: QueuedEvent[] = [];
  readonly #stop = new AbortController();
  readonly #poller: Poller;
  /** An event's id is this with its number, so it survives retries. */
  readonly #id = randomId();
  /** The number of the first event that waits. */
  #first = 0;
  #dropped = 0;
  #problem = '';

  constructor(options: ProviderOptions, intervalMs: number) {
    const { baseUrl, collectIntervalMs, maxEventStored } =
      options.dataCollector ?? {};
    this.#options = { ...options, endpoint: baseUrl ?? options.endpoint };
    this.#capacity = maxEventStored ?? 100_000;
    this.#sendAt = Math.min(maxBatchEvents, Math.ceil(this.#capacity / 2));
    this.#poller = new Poller({
      poll: () => this.#drain(),
      intervalMs: collectIntervalMs ?? intervalMs,
      maxBackoffMs,
      signal: this.#stop.signal,
    });
  }

  /** Says whether there was room. */
  add(event: QueuedEvent): boolean {
    if (this.#events.length >= this.#capacity) {
      this.#dropped++;
      return false;
    }
    if (this.#events.push(event) === this.#sendAt) this.#poller.wake();
    return true;
  }

  /** Sends what waits, after any send that is under way. */
  flush(): Promise<boolean> {
    return this.#poller.refresh();
  }

  /** Flushes and stops. */
  async close(): Promise<void> {
    await this.flush();
    this.#stop.abort();
    this.#dropped += this.#events.splice(0).length;
    this.#reportDropped();
  }

  /**
   * Sends at once, in a request that outlives the page and needs no preflight.
   * It may repeat a send that is under way; the collector knows the ids.
   */
  flushOnUnload(): void {
    if (this.#events.length === 0) return;
    const { apiKey, ...keyless } = this.#options;
    let { body, end } = this.#encode(maxBatchEvents, maxUnloadLength, apiKey);
    if (new Blob([body]).size > maxUnloadLength) {
      ({ body, end } = this.#encode(
        maxBatchEvents,
        maxUnloadLength / 3,
        apiKey,
      ));
    }
    const headers = { 'Content-Type': 'text/plain' };
    fetchText(keyless, path, { body, headers, keepalive: true }).then(
      ({ status }) => {
        if (status === 200) this.#release(end);
      },
      // They stay in the queue, in case the page lives on.
      () => undefined,
    );
  }

  async #drain(): Promise<void> {
    const last = this.#first + this.#events.length;
    let maxEvents = maxBatchEvents;
    try {
      while (this.#first < last) {
        const { body, end } = this.#encode(maxEvents, maxBatchLength);
        const count = end - this.#first;
        const response = await fetchText(this.#options, path, { body });
        if (response.status === 413 && count > 1) {
          maxEvents = Math.ceil(count / 2);
        } else {
          if (!this.#wasAccepted(response, count)) maxEvents = maxBatchEvents;
          this.#release(end);
        }
      }
      this.#problem = '';
      if (this.#events.length >= this.#sendAt) this.#poller.wake();
    } catch (error) {
      const problem = `cannot send events: ${getErrorMessage(error)}`;
      if (problem !== this.#problem) warn(this.#options, problem);
      this.#problem = problem;
      throw error;
    } finally {
      this.#reportDropped();
    }
  }

  /** Throws if the batch is worth sending again. */
  #wasAccepted(response: TextResponse, count: number): boolean {
    if (response.status >= 200 && response.status < 300) return true;
    const error = createStatusError(response);
    if (![400, 413, 422].includes(response.status)) throw error;
    warn(this.#options, `dropped ${count} events: ${error.message}`);
    return false;
  }

  /** A body with the first events, and the number of the one after them. */
  #encode(
    maxEvents: number,
    maxLength: number,
    apiKey?: string,
  ): { body: string; end: number } {
    const meta = this.#options.exporterMetadata ?? {};
    const start = JSON.stringify({ apiKey, meta, events: [] }).slice(0, -2);
    let events = '';
    let end = this.#first;
    for (const { head, userKey, rest, seconds } of this.#events) {
      const json = `${head}${JSON.stringify(userKey)}${rest},"creationDate":${seconds},"id":"${this.#id}${end}"}`;
      if (events && start.length + events.length + json.length > maxLength)
        break;
      events += events ? `,${json}` : json;
      if (++end - this.#first >= maxEvents) break;
    }
    return { body: `${start}${events}]}`, end };
  }

  #release(end: number): void {
    this.#first += this.#events.splice(0, end - this.#first).length;
  }

  #reportDropped(): void {
    if (this.#dropped === 0) return;
    warn(this.#options, `dropped ${this.#dropped} events that could not wait.`);
    this.#dropped = 0;
  }
}
