import { EventQueue } from './event-queue.ts';
import {
  getErrorMessage,
  warn,
  type Context,
  type ProviderOptions,
} from './options.ts';
import type { Outcome } from './outcome.ts';

/** What differs between the providers. */
export interface RecorderSetup {
  /** The `source` of evaluation events. */
  readonly source: 'INPROCESS' | 'PROVIDER_CACHE';
  /** The default of `collectIntervalMs`. */
  readonly intervalMs: number;
  /** The exposures that were sent, if each is to be sent once. */
  readonly seen?:
    { has(id: string): boolean; add(id: string): void } | undefined;
}

/** Starts to collect events, unless the options leave nowhere to send them. */
export function startRecorder(
  options: ProviderOptions,
  setup: RecorderSetup,
): Recorder | undefined {
  const { disabled, baseUrl = options.endpoint } = options.dataCollector ?? {};
  return disabled || !baseUrl ? undefined : new Recorder(options, setup);
}

/** Turns evaluations and tracking calls into GO Feature Flag's events. */
export class Recorder {
  readonly queue: EventQueue;
  readonly #options: ProviderOptions;
  readonly #setup: RecorderSetup;
  /** A flag has few results, so each is encoded once. */
  readonly #heads = new WeakMap<Outcome, { key: string; head: string }>();

  constructor(options: ProviderOptions, setup: RecorderSetup) {
    this.queue = new EventQueue(options, setup.intervalMs);
    this.#options = options;
    this.#setup = setup;
  }

  /** Records that a caller got `value`: the result's, or else their default. */
  expose(
    key: string,
    outcome: Outcome,
    value: unknown,
    context: Context,
  ): void {
    const { seen, source } = this.#setup;
    const isDefault = value === undefined || value !== outcome.value;
    const variation = isDefault ? 'SdkDefault' : outcome.variant;
    try {
      const id =
        seen && JSON.stringify([key, variation ?? value, getUserKey(context)]);
      if (id && seen.has(id)) return;
      let known = isDefault ? undefined : this.#heads.get(outcome);
      if (known?.key !== key) {
        const fields = { variation, value, default: isDefault, source };
        known = { key, head: encodeHead({ kind: 'feature', key, ...fields }) };
        if (!isDefault) this.#heads.set(outcome, known);
      }
      // The collector leaves out bots by this, and needs no more of the context.
      const { $userAgent } = context;
      const extra = $userAgent
        ? `,"evaluationContext":${JSON.stringify({ $userAgent })}`
        : '';
      if (this.#add(known.head, context, extra) && id) seen.add(id);
    } catch (error) {
      this.#warnDropped(key, error);
    }
  }

  track(key: string, context: Context, details: object = {}): void {
    try {
      const head = encodeHead({
        kind: 'tracking',
        key,
        evaluationContext: context,
        trackingEventDetails: details,
      });
      this.#add(head, context, '');
    } catch (error) {
      this.#warnDropped(key, error);
    }
  }

  #add(head: string, context: Context, extra: string): boolean {
    const kind =
      context.anonymous === true
        ? ',"contextKind":"anonymousUser"'
        : ',"contextKind":"user"';
    return this.queue.add({
      head,
      userKey: getUserKey(context),
      rest: kind + extra,
      seconds: Math.floor(Date.now() / 1000),
    });
  }

  #warnDropped(key: string, error: unknown): void {
    warn(this.#options, `no event for "${key}": ${getErrorMessage(error)}`);
  }
}

function encodeHead(fields: object): string {
  return `${JSON.stringify(fields).slice(0, -1)},"userKey":`;
}

function getUserKey({ targetingKey }: Context): string {
  return typeof targetingKey === 'string' ? targetingKey : '';
}
