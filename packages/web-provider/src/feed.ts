import {
  Fetcher,
  messageOf,
  readOutcomes,
  startPolling,
  verifyCopy,
  warn,
  type Context,
  type Copy,
  type Health,
  type Poller,
} from '@flagrelay/client';
import type { Engine, Flags } from './engine.ts';
import type { Layers } from './layers.ts';
import type { Memory } from './memory.ts';
import type { FlagrelayWebProviderOptions } from './options.ts';

/** Fills the layers with results for the current context, and only for it. */
export interface Feed {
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
interface Subject {
  readonly body: string | undefined;
  readonly end: AbortController;
  /** Settles once there is something to serve, or the first poll has failed. */
  ready?: Promise<void>;
  /** The newest answer, in use or not. */
  copy?: Copy;
  flags?: Flags;
  /** Set once the relay has given or confirmed it. */
  isFresh?: true;
  /** Set once results for this request are in use. */
  isServed?: true;
}

/** Starts a feed, which runs until `signal` aborts. */
export function startFeed(
  options: FlagrelayWebProviderOptions,
  engine: Engine,
  layers: Layers,
  health: Health,
  memory: Memory,
  signal: AbortSignal,
): Feed {
  const { bootstrap, initialization = 'await', stableId = true } = options;
  const fetcher = new Fetcher(options);
  let subject: Subject | undefined;
  let serverKey = bootstrap?.targetingKey;
  let stopClock: (() => void) | undefined;
  let hasPolled = false;

  const poller = startPolling(options, {
    signal,
    async poll(trigger) {
      // The first results come from `follow`, which may need no request.
      const isWanted = hasPolled || trigger !== 'interval';
      hasPolled = true;
      if (isWanted && subject && options.endpoint) await poll(subject);
    },
  });
  const feed: Feed = { context: {}, poller, follow, activate };
  signal.addEventListener('abort', () => {
    subject?.end.abort();
    stopClock?.();
  });

  async function follow(context: Context): Promise<void> {
    // A key that the server chose holds until another is set: no flicker.
    if (context.targetingKey) serverKey = undefined;
    const targetingKey =
      context.targetingKey || serverKey || (stableId ? memory.id() : undefined);
    const isSameUser = targetingKey === feed.context.targetingKey;
    const body = engine.request((feed.context = { ...context, targetingKey }));

    if (subject?.isServed && subject.body === body && (feed.flags ?? body)) {
      // Rules serve any context, and results the one that they are for.
      evaluate();
    } else {
      const isFirst = !subject;
      subject?.end.abort();
      subject = { body, end: new AbortController() };
      feed.flags = undefined;
      // One user's results may bridge the wait. Another's must not show at all.
      if (!isSameUser) layers.results = undefined;
      const fits = (bootstrap?.targetingKey ?? targetingKey) === targetingKey;
      if (isFirst && bootstrap && fits) {
        layers.results = readOutcomes(bootstrap.flags);
        layers.origin = 'bootstrap';
        subject.isServed = true;
      } else {
        subject.ready = load(subject);
      }
    }
    // A call that a later one overtakes ends with that one.
    let waited: Subject | undefined;
    while (waited !== subject) await (waited = subject).ready;
  }

  async function load(loading: Subject): Promise<void> {
    const copy = memory.copy(loading.body);
    try {
      if (copy) {
        await verifyCopy(options, copy, loading.body);
        loading.flags ??= engine.read(copy.body);
        loading.copy ??= copy;
      }
    } catch (error) {
      warn(options, `storage: ${messageOf(error)}`);
    }
    const polled = poller.refresh();
    if (initialization === 'await' || !loading.flags) await polled;
    if (loading !== subject || loading.isServed) return;
    layers.results = undefined;
    activate();
  }

  function poll(polled: Subject): Promise<void> {
    const { body, copy: held, flags } = polled;
    const { signal } = polled.end;
    return health.watch(async () => {
      const copy = await fetcher.fetch(engine.path, { body, signal }, held);
      if (signal.aborted) return;
      polled.flags = copy.body === held?.body ? flags : engine.read(copy.body);
      polled.copy = copy;
      polled.isFresh = true;
      memory.keep(copy, body);
      const waits = initialization === 'next-launch' && polled.isServed;
      if (!waits || polled.flags === feed.flags) activate();
    }, signal);
  }

  function activate(): void {
    if (!subject?.flags || signal.aborted) return;
    subject.isServed = true;
    layers.origin = subject.isFresh ? 'relay' : 'storage';
    feed.flags = subject.flags;
    stopClock?.();
    stopClock = feed.flags.followClock?.(evaluate);
    evaluate();
  }

  function evaluate(): void {
    layers.change(() => {
      if (feed.flags) layers.results = feed.flags.outcomes(feed.context);
    });
  }

  return feed;
}
