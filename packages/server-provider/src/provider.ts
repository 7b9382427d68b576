import {
  failure,
  followChanges,
  ProviderHealth,
  createOverrides,
  resolve,
  sleep,
  startPolling,
  startRecorder,
  type FlagType,
  type Outcome,
  type Poller,
  type Recorder,
} from '@flagrelay/client';
import type { Result } from '@flagrelay/core';
import {
  ErrorCode,
  OpenFeatureEventEmitter,
  ProviderEvents,
  type EvaluationContext,
  type JsonValue,
  type Provider,
  type ResolutionDetails,
  type TrackingEventDetails,
} from '@openfeature/server-sdk';
import { toBootstrapFlag, type Bootstrap } from './bootstrap.ts';
import { InProcess } from './in-process.ts';
import {
  checkServerOptions,
  type FlagrelayProviderOptions,
} from './options.ts';
import { RecentSet } from './recent-set.ts';
import { Remote } from './remote.ts';

// How long a start waits for the relay when it has other flags to start from.
const maxStartWaitMs = 2000;

const badTargetingKey = Object.freeze(
  failure('INVALID_CONTEXT', 'targetingKey must be a string.'),
);

/** Evaluates a relay's flags in this process, or asks any OFREP server. */
export class FlagrelayProvider implements Provider {
  /** Names the provider to OpenFeature. */
  readonly metadata = { name: 'Flagrelay' };
  /** It is for the server SDK. */
  readonly runsOn = 'server';
  /** Emits ready, stale, error and configuration-changed events. */
  readonly events = new OpenFeatureEventEmitter();
  readonly #options: FlagrelayProviderOptions;
  readonly #overrides: ReadonlyMap<string, Outcome>;
  readonly #mode: InProcess | Remote;
  readonly #health: ProviderHealth;
  #stop: AbortController | undefined;
  #poller: Poller | undefined;
  #recorder: Recorder | undefined;
  #started = false;

  /** Throws for options that could never work. It sends no request yet. */
  constructor(options: FlagrelayProviderOptions) {
    checkServerOptions(options);
    const onChange = (flagsChanged: string[] | undefined): void => {
      if (!this.#started) return;
      this.events.emit(ProviderEvents.ConfigurationChanged, { flagsChanged });
    };
    this.#options = options;
    this.#overrides = createOverrides(options);
    this.#mode =
      options.evaluationType === 'remote'
        ? new Remote(options, onChange, () => this.#poller?.wake())
        : new InProcess(options, onChange);
    this.#health = new ProviderHealth(
      options,
      () => this.#mode.hasFlags,
      (state, details) => {
        if (this.#started) this.events.emit(ProviderEvents[state], details);
      },
    );
  }

  /** Called by OpenFeature. Rejects if there are no flags, and keeps trying. */
  async initialize(): Promise<void> {
    if (this.#stop) void this.onClose();
    const { signal } = (this.#stop = new AbortController());
    const { dedupe } = this.#options.dataCollector ?? {};
    this.#recorder = startRecorder(this.#options, {
      source: 'INPROCESS',
      intervalMs: 120_000,
      seen: dedupe ? new RecentSet(100_000) : undefined,
    });
    await this.#health.start(async () => {
      if (this.#mode instanceof InProcess) await this.#mode.start(signal);
      if (this.#options.endpoint) await this.#follow(signal);
      this.#started = !signal.aborted;
    });
  }

  /** Called by OpenFeature. Sends the waiting events and stops everything. */
  async onClose(): Promise<void> {
    const recorder = this.#recorder;
    this.#stop?.abort();
    this.#stop = this.#recorder = undefined;
    this.#started = false;
    await recorder?.queue.close();
  }

  /** Sends the waiting events now, and says whether that worked. */
  async flush(): Promise<boolean> {
    return (await this.#recorder?.queue.flush()) ?? true;
  }

  /** Evaluates synchronously, and records an event. In process only. */
  evaluate(key: string, context?: EvaluationContext): Result;
  evaluate(key: string, context: EvaluationContext = {}): Outcome {
    const mode = this.#inProcess('evaluate');
    const fixed = this.#fixed(key, context);
    if (fixed) return fixed;
    const outcome = this.#evaluate(mode, key, context);
    this.#record(mode, key, outcome, outcome.value, context);
    return outcome;
  }

  /**
   * The client-visible results, for the web provider's `bootstrap` option, or
   * `undefined` while there are no flags. It records no events. In process only.
   */
  bootstrap(context: EvaluationContext = {}): Bootstrap | undefined {
    const { rules } = this.#inProcess('bootstrap');
    if (!rules) return undefined;
    const { targetingKey } = context;
    const flags = [...rules.evaluateAll(context)]
      .filter(([key]) => rules.flags.describe(key)?.client)
      .map(([key, result]) =>
        toBootstrapFlag(key, this.#overrides.get(key) ?? result),
      );
    return targetingKey ? { targetingKey, flags } : { flags };
  }

  /** Called by OpenFeature. */
  resolveBooleanEvaluation(
    key: string,
    defaultValue: boolean,
    context: EvaluationContext,
  ): Promise<ResolutionDetails<boolean>> {
    return this.#resolve(key, 'boolean', defaultValue, context);
  }

  /** Called by OpenFeature. */
  resolveStringEvaluation(
    key: string,
    defaultValue: string,
    context: EvaluationContext,
  ): Promise<ResolutionDetails<string>> {
    return this.#resolve(key, 'string', defaultValue, context);
  }

  /** Called by OpenFeature. */
  resolveNumberEvaluation(
    key: string,
    defaultValue: number,
    context: EvaluationContext,
  ): Promise<ResolutionDetails<number>> {
    return this.#resolve(key, 'number', defaultValue, context);
  }

  /** Called by OpenFeature. */
  resolveObjectEvaluation<Value extends JsonValue>(
    key: string,
    defaultValue: Value,
    context: EvaluationContext,
  ): Promise<ResolutionDetails<Value>> {
    return this.#resolve(key, 'object', defaultValue, context);
  }

  /** Called by OpenFeature. Queues a tracking event. */
  track(
    name: string,
    context: EvaluationContext = {},
    details?: TrackingEventDetails,
  ): void {
    this.#recorder?.track(name, context, details);
  }

  async #follow(signal: AbortSignal): Promise<void> {
    const mode = this.#mode;
    let changed = false;
    const poll = (): Promise<void> => {
      const told = changed;
      changed = false;
      return this.#health.watch(() => mode.poll(signal, told), signal);
    };
    // Failing evaluations ask for polls too, and there may be very many.
    const spacingMs = mode instanceof Remote ? 250 : 20;
    const poller = startPolling(this.#options, { poll, spacingMs, signal });
    this.#poller = poller;
    const onHint = (isChange: boolean): void => {
      changed ||= isChange;
      poller.wake();
    };
    followChanges(this.#options, onHint, signal);

    const waited = new AbortController();
    const timeout = mode.hasFlags ? [sleep(maxStartWaitMs, waited.signal)] : [];
    await Promise.race([poller.refresh(), ...timeout]);
    waited.abort();
  }

  #resolve<Value>(
    key: string,
    type: FlagType,
    defaultValue: Value,
    context: EvaluationContext,
  ): Promise<ResolutionDetails<Value>> {
    const mode = this.#mode;
    const fixed = this.#fixed(key, context);
    if (fixed) {
      return Promise.resolve(resolve(fixed, type, defaultValue, ErrorCode));
    }
    if (mode instanceof Remote) {
      // The relay records these evaluations itself.
      return mode
        .evaluate(key, context)
        .then((outcome) => resolve(outcome, type, defaultValue, ErrorCode));
    }
    const outcome = this.#evaluate(mode, key, context);
    const resolution = resolve(outcome, type, defaultValue, ErrorCode);
    this.#record(mode, key, outcome, resolution.value, context);
    return Promise.resolve(resolution);
  }

  /** The result where no flag has a say. */
  #fixed(key: string, context: EvaluationContext): Outcome | undefined {
    // The relay refuses such a key, and both modes must agree.
    const isValid = typeof (context.targetingKey ?? '') === 'string';
    return this.#overrides.get(key) ?? (isValid ? undefined : badTargetingKey);
  }

  #evaluate(
    { rules }: InProcess,
    key: string,
    context: EvaluationContext,
  ): Outcome {
    if (!rules) {
      const cause = this.#health.problem ?? 'the flags have not loaded yet.';
      return failure('PROVIDER_NOT_READY', cause);
    }
    return rules.evaluate(key, context);
  }

  #record(
    { rules }: InProcess,
    key: string,
    outcome: Outcome,
    value: unknown,
    context: EvaluationContext,
  ): void {
    if (rules?.tracks(key))
      this.#recorder?.expose(key, outcome, value, context);
  }

  #inProcess(method: string): InProcess {
    if (this.#mode instanceof InProcess) return this.#mode;
    throw new TypeError(`Flagrelay: ${method}() needs in-process evaluation.`);
  }
}
