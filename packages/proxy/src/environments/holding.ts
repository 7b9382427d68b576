import type { FlagSet } from '@flagrelay/core';
import type { Logger } from 'pino';
import { formatProblem } from '../documents/input-error.ts';
import type { Environment } from './environment.ts';
import {
  sameContent,
  type CompiledSnapshot,
  type Origin,
  type Snapshot,
} from './snapshot.ts';

const maxProblemsLogged = 20;

/** Keeps an environment's last good snapshot across restarts. */
export interface DiskCopy {
  /** `undefined` if there is none that can be used. */
  load(): Promise<CompiledSnapshot | undefined>;
  /** Returns at once, and reports its own failures. */
  save(snapshot: Snapshot): void;
}

export interface SyncStateContext {
  readonly environment: Environment;
  readonly disk: DiskCopy | undefined;
  readonly log: Logger;
  /** Once it aborts, another synchronizer may own the environment. */
  readonly signal: AbortSignal;
}

/** The latest snapshot of one synchronizer, and the way into its environment. */
export class SyncState {
  /** Set while the node starts: what it finds then is not an edit. */
  isStarting: boolean;
  readonly #context: SyncStateContext;
  #current: CompiledSnapshot | undefined;
  /** A file can be edited between its first read and the first poll. */
  #replacedFetched = false;
  #reserveOrigin: Origin = 'disk';
  #hasFallenBack = false;

  /** `initial` is held, but not served until it is taken. */
  constructor(
    context: SyncStateContext,
    initial: CompiledSnapshot | undefined,
  ) {
    this.#context = context;
    this.#current = initial;
    this.isStarting = !this.isServing;
  }

  /** The environment's own may be from an earlier source. */
  get current(): CompiledSnapshot | undefined {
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
    this.serve(current, this.#reserveOrigin);
  }

  /** Holds a cached snapshot that is only to be served if the source gives none. */
  keepInReserve(compiled: CompiledSnapshot): void {
    this.#current = compiled;
    this.#reserveOrigin = 'cache';
    if (this.#hasFallenBack) this.fallBack();
  }

  /** Serves a snapshot. If that changes the flags, gives the earlier ones. */
  serve(compiled: CompiledSnapshot, origin: Origin): FlagSet | undefined {
    const { environment, disk, signal } = this.#context;
    if (signal.aborted) return undefined;
    const { snapshot } = compiled;
    const before = environment.current;
    const isSame = before && sameContent(before.snapshot, snapshot);
    this.#current = compiled;
    this.#replacedFetched = environment.confirmed?.origin === 'source';
    environment.confirmed = {
      origin,
      at: origin === 'source' ? Date.now() : snapshot.fetchedAt,
    };
    if (!isSame || before.snapshot.etag !== snapshot.etag) {
      environment.publish(compiled);
    }
    disk?.save(snapshot);
    if (isSame) return undefined;
    this.#report(compiled, origin);
    return before?.flags;
  }

  /** Tells the notifiers of the change for which `serve` gave `before`. */
  announce(before: FlagSet | undefined, { flags }: CompiledSnapshot): void {
    if (before && (!this.isStarting || this.#replacedFetched)) {
      this.#context.environment.announce(before, flags);
    }
  }

  #report(
    { snapshot, flags, problems }: CompiledSnapshot,
    origin: Origin,
  ): void {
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
