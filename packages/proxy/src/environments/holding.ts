import type { FlagSet } from '@flagrelay/core';
import type { Logger } from 'pino';
import { formatProblem } from '../documents/input-error.ts';
import type { Environment } from './environment.ts';
import {
  sameContent,
  type Loaded,
  type Origin,
  type Snapshot,
} from './snapshot.ts';

const maxProblemsLogged = 20;

/** Keeps an environment's last good snapshot across restarts. */
export interface Disk {
  /** `undefined` if there is none that can be used. */
  load(): Promise<Loaded | undefined>;
  /** Returns at once, and reports its own failures. */
  save(snapshot: Snapshot): void;
}

export interface HoldingContext {
  readonly environment: Environment;
  readonly disk: Disk | undefined;
  readonly log: Logger;
  /** Once it aborts, another feed may own the environment. */
  readonly signal: AbortSignal;
}

/** The latest snapshot of one feed, and the way into its environment. */
export class Holding {
  /** Set while the node starts: what it finds then is not an edit. */
  isStarting: boolean;
  readonly #context: HoldingContext;
  #current: Loaded | undefined;
  /** A file can be edited between its first read and the first poll. */
  #replacedFetched = false;
  #reserveOrigin: Origin = 'disk';
  #hasFallenBack = false;

  /** `initial` is held, but not served until it is taken. */
  constructor(context: HoldingContext, initial: Loaded | undefined) {
    this.#context = context;
    this.#current = initial;
    this.isStarting = !this.isServing;
  }

  /** The environment's own may be from an earlier source. */
  get current(): Loaded | undefined {
    return this.#current;
  }

  get isServing(): boolean {
    return this.#context.environment.current !== undefined;
  }

  get served(): Snapshot | undefined {
    return this.#context.environment.current?.snapshot;
  }

  /** Serves the snapshot in reserve, if nothing has confirmed or replaced it. */
  fallBack(): void {
    const { current, served } = this;
    this.#hasFallenBack = true;
    if (!current || (served && sameContent(served, current.snapshot))) return;
    this.take(current, this.#reserveOrigin);
  }

  /** Holds a cached snapshot that is only to be served if the source gives none. */
  keepInReserve(loaded: Loaded): void {
    this.#current = loaded;
    this.#reserveOrigin = 'cache';
    if (this.#hasFallenBack) this.fallBack();
  }

  /** Serves a snapshot. If that changes the flags, gives the earlier ones. */
  take(loaded: Loaded, origin: Origin): FlagSet | undefined {
    const { environment, disk, signal } = this.#context;
    if (signal.aborted) return undefined;
    const { snapshot } = loaded;
    const before = environment.current;
    const isSame = before && sameContent(before.snapshot, snapshot);
    this.#current = loaded;
    this.#replacedFetched = environment.confirmed?.origin === 'source';
    environment.confirmed = {
      origin,
      at: origin === 'source' ? Date.now() : snapshot.fetchedAt,
    };
    if (!isSame || before.snapshot.etag !== snapshot.etag) {
      environment.publish(loaded);
    }
    disk?.save(snapshot);
    if (isSame) return undefined;
    this.#report(loaded, origin);
    return before?.flags;
  }

  /** Tells the notifiers of the change for which `take` gave `before`. */
  announce(before: FlagSet | undefined, { flags }: Loaded): void {
    if (before && (!this.isStarting || this.#replacedFetched)) {
      this.#context.environment.announce(before, flags);
    }
  }

  #report({ snapshot, flags, problems }: Loaded, origin: Origin): void {
    const { log } = this.#context;
    log.info(
      { format: snapshot.format, flags: flags.keys.length, origin },
      'flags loaded',
    );
    for (const problem of problems.slice(0, maxProblemsLogged)) {
      log.warn(formatProblem(problem));
    }
    if (problems.length > maxProblemsLogged) {
      const more = problems.length - maxProblemsLogged;
      log.warn(`${more} more problems; "flagrelay validate" lists all`);
    }
  }
}
