import {
  Fetcher,
  getErrorMessage,
  readOutcomes,
  startPolling,
  verifyCachedResponse,
  warn,
  type Context,
  type CachedResponse,
  type ProviderHealth,
  type Poller,
} from '@flagrelay/client';
import type { BrowserStorage } from './browser-storage.ts';
import type { Engine, Flags } from './engine.ts';
import type { Layers } from './layers.ts';
import type { FlagrelayWebProviderOptions } from './options.ts';

/** Fills the layers with results for the current context, and only for it. */
export interface Synchronizer {
  /** The current context, with the stable id if it needs one. */
  context: Context;
  /** What the results in use came from, unless they are from `bootstrap`. */
  flags?: Flags | undefined;
  readonly poller: Poller;
  /** Turns to a context. Resolves when the strategy has waited enough. */
  follow(context: Context): Promise<void>;
  /** Puts the newest answer to use. */
  activate(): void;
}

/** The answers to one request. A change of request ends it. */
interface Subscription {
  readonly body: string | undefined;
  readonly end: AbortController;
  /** Settles once there is something to serve, or the first poll has failed. */
  ready?: Promise<void>;
  /** The newest answer, in use or not. */
  response?: CachedResponse;
  flags?: Flags;
  /** Set once the relay has given or confirmed it. */
  isFresh?: true;
  /** Set once results for this request are in use. */
  isServed?: true;
}

/** Starts a synchronizer, which runs until `signal` aborts. */
export function startSynchronizer(
  options: FlagrelayWebProviderOptions,
  engine: Engine,
  layers: Layers,
  health: ProviderHealth,
  browserStorage: BrowserStorage,
  signal: AbortSignal,
): Synchronizer {
  const { bootstrap, initialization = 'await', stableId = true } = options;
  const fetcher = new Fetcher(options);
  let subscription: Subscription | undefined;
  let serverKey = bootstrap?.targetingKey;
  let stopClock: (() => void) | undefined;
  let hasPolled = false;

  const poller = startPolling(options, {
    signal,
    async poll(trigger) {
      // The first results come from `follow`, which may need no request.
      const isWanted = hasPolled || trigger !== 'interval';
      hasPolled = true;
      if (isWanted && subscription && options.endpoint)
        await poll(subscription);
    },
  });
  const synchronizer: Synchronizer = { context: {}, poller, follow, activate };
  signal.addEventListener('abort', () => {
    subscription?.end.abort();
    stopClock?.();
  });

  async function follow(context: Context): Promise<void> {
    // A key that the server chose holds until another is set: no flicker.
    if (context.targetingKey) serverKey = undefined;
    const targetingKey =
      context.targetingKey ||
      serverKey ||
      (stableId ? browserStorage.id() : undefined);
    const isSameUser = targetingKey === synchronizer.context.targetingKey;
    const body = engine.request(
      (synchronizer.context = { ...context, targetingKey }),
    );

    if (
      subscription?.isServed &&
      subscription.body === body &&
      (synchronizer.flags ?? body)
    ) {
      // Rules serve any context, and results the one that they are for.
      evaluate();
    } else {
      const isFirst = !subscription;
      subscription?.end.abort();
      subscription = { body, end: new AbortController() };
      synchronizer.flags = undefined;
      // One user's results may bridge the wait. Another's must not show at all.
      if (!isSameUser) layers.results = undefined;
      const fits = (bootstrap?.targetingKey ?? targetingKey) === targetingKey;
      if (isFirst && bootstrap && fits) {
        layers.results = readOutcomes(bootstrap.flags);
        layers.origin = 'bootstrap';
        subscription.isServed = true;
      } else {
        subscription.ready = load(subscription);
      }
    }
    // A call that a later one overtakes ends with that one.
    let waited: Subscription | undefined;
    while (waited !== subscription) await (waited = subscription).ready;
  }

  async function load(loading: Subscription): Promise<void> {
    const copy = browserStorage.readResponse(loading.body);
    try {
      if (copy) {
        await verifyCachedResponse(options, copy, loading.body);
        loading.flags ??= engine.read(copy.body);
        loading.response ??= copy;
      }
    } catch (error) {
      warn(options, `storage: ${getErrorMessage(error)}`);
    }
    const polled = poller.refresh();
    if (initialization === 'await' || !loading.flags) await polled;
    if (loading !== subscription || loading.isServed) return;
    layers.results = undefined;
    activate();
  }

  function poll(polled: Subscription): Promise<void> {
    const { body, response: held, flags } = polled;
    const { signal } = polled.end;
    return health.watch(async () => {
      const copy = await fetcher.fetch(engine.path, { body, signal }, held);
      if (signal.aborted) return;
      polled.flags = copy.body === held?.body ? flags : engine.read(copy.body);
      polled.response = copy;
      polled.isFresh = true;
      browserStorage.writeResponse(copy, body);
      const waits = initialization === 'next-launch' && polled.isServed;
      if (!waits || polled.flags === synchronizer.flags) activate();
    }, signal);
  }

  function activate(): void {
    if (!subscription?.flags || signal.aborted) return;
    subscription.isServed = true;
    layers.origin = subscription.isFresh ? 'relay' : 'storage';
    synchronizer.flags = subscription.flags;
    stopClock?.();
    stopClock = synchronizer.flags.followClock?.(evaluate);
    evaluate();
  }

  function evaluate(): void {
    layers.change(() => {
      if (synchronizer.flags)
        layers.results = synchronizer.flags.outcomes(synchronizer.context);
    });
  }

  return synchronizer;
}
