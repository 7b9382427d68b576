import type { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import { followClock } from '@flagrelay/client';
import type { Context, FlagSet, Result } from '@flagrelay/core';
import { fingerprint } from '../digest.ts';
import type { EnvironmentOptions } from '../options/environment.ts';
import { RequestError } from '../request-error.ts';
import { Activity } from './activity.ts';
import { Health } from './health.ts';
import { sameContent, type CompiledSnapshot, type Origin } from './snapshot.ts';
import {
  EvaluationCounts,
  View,
  type Audience,
  type ViewContext,
} from './view.ts';

/** What an environment serves at one time. It is replaced whole. */
export interface ActiveSnapshot extends CompiledSnapshot {
  readonly defaultContext: Context;
  /** A hash of the document and its defaults, which is the same on every node. */
  readonly id: string;
  readonly views: Readonly<Record<Audience, View>>;
}

/** Why flags changed although nobody edited them: the cache had lost data. */
export type ChangeCause = 'refill' | 'merge';

export interface FlagChange {
  readonly before: FlagSet;
  readonly after: FlagSet;
}

/** Who last supplied or confirmed the flags, and when the source had them. */
export interface Confirmation {
  readonly origin: Origin;
  readonly at: number;
}

/** What an environment asks of the synchronizer that keeps it up to date. */
export interface EnvironmentSync {
  /** Fetches now, and says whether that worked. */
  refresh(): Promise<boolean>;
  /** Serves an edit that this node has written, and says whether that worked. */
  serveEdit(change: FlagChange): Promise<boolean>;
}

/** What the registry emits. */
export interface EnvironmentEvents {
  /** Results may have changed, by a new snapshot or by the clock. */
  change: [Environment];
  /** The flags changed, and this node is the one to announce it. */
  announce: [Environment, before: FlagSet, after: FlagSet, cause?: ChangeCause];
  /** A caller asked for one flag. Listeners are on the evaluation path. */
  evaluation: [Environment, key: string, Context, Result];
  /** Environments may have been added or removed. */
  configure: [];
}

/** A named source with its current flag set, keys and subscribers. */
export class Environment {
  readonly id: string;
  /** How its source is doing. */
  readonly health = new Health();
  readonly counts = new EvaluationCounts();
  #confirmed: Confirmation | undefined;
  #options: EnvironmentOptions;
  #current: ActiveSnapshot | undefined;
  #revision = '';
  #stopClock: (() => void) | undefined;
  readonly #events: Pick<EventEmitter<EnvironmentEvents>, 'emit'>;
  readonly #findSync: (() => EnvironmentSync | undefined) | undefined;

  constructor(
    id: string,
    options: EnvironmentOptions,
    events: Pick<EventEmitter<EnvironmentEvents>, 'emit'>,
    findSync?: () => EnvironmentSync | undefined,
  ) {
    this.id = id;
    this.#options = options;
    this.#events = events;
    this.#findSync = findSync;
  }

  get options(): EnvironmentOptions {
    return this.#options;
  }

  /** `undefined` until the first document has loaded. */
  get current(): ActiveSnapshot | undefined {
    return this.#current;
  }

  /** Differs whenever results may, by a new snapshot or by the clock. */
  get revision(): string {
    return this.#revision;
  }

  get confirmed(): Confirmation | undefined {
    return this.#confirmed;
  }

  /** Its synchronizer, which a reload may replace. */
  get sync(): EnvironmentSync | undefined {
    return this.#findSync?.();
  }

  /** Fetches now, and says whether that worked. */
  async refresh(): Promise<boolean> {
    return (await this.sync?.refresh()) ?? false;
  }

  /** The current snapshot. Throws `RequestError` if there is none yet. */
  requireSnapshot(): ActiveSnapshot {
    if (this.#current) return this.#current;
    throw new RequestError(
      'not-ready',
      `the environment "${this.id}" has not loaded its flags yet.`,
    );
  }

  configure(options: EnvironmentOptions): void {
    this.#options = options;
    const current = this.#current;
    if (!current) return;
    const defaults = this.#mergeDefaults(current);
    if (!isDeepStrictEqual(current.defaultContext, defaults)) {
      this.#publish(current);
    }
  }

  /** Swaps a snapshot in, unless it only confirms the current one. */
  serve(compiled: CompiledSnapshot, origin: Origin): void {
    const { snapshot } = compiled;
    const served = this.#current?.snapshot;
    const at = origin === 'source' ? Date.now() : snapshot.fetchedAt;
    this.#confirmed = { origin, at };
    const isSame =
      served && served.etag === snapshot.etag && sameContent(served, snapshot);
    if (!isSame) this.#publish(compiled);
  }

  #publish(compiled: CompiledSnapshot): void {
    const { snapshot, flags, problems } = compiled;
    const defaultContext = this.#mergeDefaults(compiled);
    const { format, text } = snapshot;
    const shared: ViewContext = {
      defaults: defaultContext,
      counts: this.counts,
      record: (key, context, result) =>
        this.#events.emit('evaluation', this, key, context, result),
    };
    const active: ActiveSnapshot = {
      snapshot,
      flags,
      problems,
      defaultContext,
      id: fingerprint(format, text, JSON.stringify(defaultContext)),
      views: {
        server: new View(flags, 'server', shared),
        client: new View(flags, 'client', shared),
      },
    };
    const advance = (): void => {
      const revision = fingerprint(active.id, String(flags.nextChangeAt()));
      if (revision === this.#revision) return;
      this.#revision = revision;
      this.#events.emit('change', this);
    };
    this.#current = active;
    this.#stopClock?.();
    this.#stopClock = followClock(flags, advance);
    advance();
  }

  /** Asks the notifiers to send the change from `before` to `after`. */
  announce(before: FlagSet, after: FlagSet, cause?: ChangeCause): void {
    this.#events.emit('announce', this, before, after, cause);
  }

  /** Starts or stops counting evaluations by flag and variant. */
  setActivityTracking(isEnabled: boolean): void {
    if (!isEnabled) this.counts.activity?.close();
    this.counts.activity = isEnabled
      ? (this.counts.activity ?? new Activity())
      : undefined;
  }

  close(): void {
    this.setActivityTracking(false);
    this.#stopClock?.();
  }

  /** Its own default attributes win over those of a relay that it follows. */
  #mergeDefaults({ snapshot, flags }: CompiledSnapshot): Context {
    const complete = flags.withDefaults(snapshot.defaultContext ?? {});
    return complete(this.#options.default_user_attributes);
  }
}
