import {
  failure,
  followChanges,
  ProviderHealth,
  createOverride,
  resolve,
  startRecorder,
  type FlagType,
  type Recorder,
} from '@flagrelay/client';
import {
  ErrorCode,
  OpenFeatureEventEmitter,
  ProviderEvents,
  type EvaluationContext,
  type JsonValue,
  type Provider,
  type ResolutionDetails,
  type TrackingEventDetails,
} from '@openfeature/web-sdk';
import { openBrowserStorage } from './browser-storage.ts';
import type { Engine } from './engine.ts';
import { Layers, type FlagState } from './layers.ts';
import {
  checkWebOptions,
  type FlagrelayWebProviderOptions,
} from './options.ts';
import { followPage } from './page.ts';
import { startSynchronizer, type Synchronizer } from './synchronizer.ts';

/** What the web providers share, wherever their flags are evaluated. */
export abstract class WebProvider implements Provider {
  /** Names the provider to OpenFeature. */
  readonly metadata = { name: 'Flagrelay' };
  /** It is for the web SDK. */
  readonly runsOn = 'client';
  /** It holds one context's results, so each domain needs its own. */
  readonly domainScoped = true;
  /** Emits ready, stale, error and configuration-changed events. */
  readonly events = new OpenFeatureEventEmitter();
  readonly #options: FlagrelayWebProviderOptions;
  readonly #engine: Engine;
  readonly #layers: Layers;
  readonly #health: ProviderHealth;
  #stop: AbortController | undefined;
  #synchronizer: Synchronizer | undefined;
  #recorder: Recorder | undefined;

  protected constructor(options: FlagrelayWebProviderOptions, engine: Engine) {
    checkWebOptions(options);
    this.#options = options;
    this.#engine = engine;
    this.#layers = new Layers(options, (flagsChanged) => {
      // The SDK is about to tell the page to read every flag anyway.
      if (this.#health.running > 0) return;
      this.events.emit(ProviderEvents.ConfigurationChanged, { flagsChanged });
    });
    this.#health = new ProviderHealth(
      options,
      () => this.#layers.results !== undefined,
      (state, details) => {
        if (this.#stop) this.events.emit(ProviderEvents[state], details);
      },
    );
  }

  /** Called by OpenFeature. Rejects if there are no flags, and keeps trying. */
  async initialize(context: EvaluationContext = {}): Promise<void> {
    if (this.#stop) void this.onClose();
    const { signal } = (this.#stop = new AbortController());
    const options = this.#options;
    const engine = this.#engine;
    const layers = this.#layers;
    const browserStorage = openBrowserStorage(options);
    const synchronizer = startSynchronizer(
      options,
      engine,
      layers,
      this.#health,
      browserStorage,
      signal,
    );
    const recorder = startRecorder(options, {
      source: engine.source,
      intervalMs: 10_000,
      seen:
        options.dataCollector?.dedupe === false ? undefined : browserStorage,
    });
    this.#synchronizer = synchronizer;
    this.#recorder = recorder;
    const wake = (): void => {
      synchronizer.poller.wake();
    };
    const onVisible = (visit: AbortSignal): void => {
      followChanges(options, wake, visit);
    };
    const onReturn = (fromBackground: boolean): void => {
      layers.thaw((_, level) => fromBackground && level === 'until-foreground');
      wake();
    };
    const onHide = (): void => recorder?.queue.flushOnUnload();
    if (options.endpoint) followPage(onVisible, onReturn, onHide, signal);
    await this.#follow(context);
  }

  /** Called by OpenFeature. Rejects if the new context gets no flags. */
  onContextChange(
    _: EvaluationContext,
    context: EvaluationContext,
  ): Promise<void> {
    return this.#follow(context).catch((error: unknown) => {
      // An error alone makes nobody drop the values of the old context.
      this.events.emit(ProviderEvents.ConfigurationChanged);
      throw error;
    });
  }

  /** Called by OpenFeature. Sends the waiting events and stops everything. */
  async onClose(): Promise<void> {
    const recorder = this.#recorder;
    this.#stop?.abort();
    this.#stop = this.#synchronizer = this.#recorder = undefined;
    await recorder?.queue.close();
  }

  /** Asks the relay for fresh flags now, and says whether that worked. */
  async refresh(): Promise<boolean> {
    return (await this.#synchronizer?.poller.refresh()) ?? false;
  }

  /** With `'next-launch'`, puts the newest fetched results to use now. */
  activate(): void {
    this.#synchronizer?.activate();
  }

  /** Lets one frozen flag, or all of them, follow the current results again. */
  unfreeze(key?: string): void {
    this.#layers.thaw((frozen) => frozen === (key ?? frozen));
  }

  /** Fixes a flag's value for this page's life. No value ends the override. */
  override(key: string, value?: unknown): void {
    const { overrides } = this.#layers;
    this.#layers.change(() => {
      if (value === undefined || value === null) overrides.delete(key);
      else overrides.set(key, createOverride(value));
    });
  }

  /** Every flag's result and origin. It freezes nothing and records nothing. */
  inspect(): FlagState[] {
    return [...this.#layers.states().values()];
  }

  /** Called by OpenFeature. */
  resolveBooleanEvaluation(
    key: string,
    defaultValue: boolean,
  ): ResolutionDetails<boolean> {
    return this.#resolve(key, 'boolean', defaultValue);
  }

  /** Called by OpenFeature. */
  resolveStringEvaluation(
    key: string,
    defaultValue: string,
  ): ResolutionDetails<string> {
    return this.#resolve(key, 'string', defaultValue);
  }

  /** Called by OpenFeature. */
  resolveNumberEvaluation(
    key: string,
    defaultValue: number,
  ): ResolutionDetails<number> {
    return this.#resolve(key, 'number', defaultValue);
  }

  /** Called by OpenFeature. */
  resolveObjectEvaluation<Value extends JsonValue>(
    key: string,
    defaultValue: Value,
  ): ResolutionDetails<Value> {
    return this.#resolve(key, 'object', defaultValue);
  }

  /** Called by OpenFeature. Queues a tracking event. */
  track(
    name: string,
    context: EvaluationContext = {},
    details?: TrackingEventDetails,
  ): void {
    const targetingKey =
      context.targetingKey || this.#synchronizer?.context.targetingKey;
    this.#recorder?.track(name, { ...context, targetingKey }, details);
  }

  #follow(context: EvaluationContext): Promise<void> {
    return this.#health.start(async () => this.#synchronizer?.follow(context));
  }

  #resolve<Value>(
    key: string,
    type: FlagType,
    defaultValue: Value,
  ): ResolutionDetails<Value> {
    const layers = this.#layers;
    const synchronizer = this.#synchronizer;
    const outcome = layers.read(key);
    if (!outcome) {
      const missing = layers.results
        ? failure('FLAG_NOT_FOUND', `there is no flag "${key}".`)
        : failure(
            'PROVIDER_NOT_READY',
            this.#health.problem ?? 'no flags yet.',
          );
      return resolve(missing, type, defaultValue, ErrorCode);
    }
    const resolution = resolve(outcome, type, defaultValue, ErrorCode);
    if (layers.overrides.has(key)) return resolution;
    if (synchronizer && synchronizer.flags?.tracks?.(key) !== false) {
      this.#recorder?.expose(
        key,
        outcome,
        resolution.value,
        synchronizer.context,
      );
    }
    if (layers.origin === 'storage' && !resolution.errorCode) {
      resolution.reason = 'CACHED';
    }
    return resolution;
  }
}
