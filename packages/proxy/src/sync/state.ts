import type { Logger } from 'pino';
import { formatProblem } from '../documents/input-error.ts';
import type { Environment, FlagChange } from '../environments/environment.ts';
import {
  sameContent,
  type CompiledSnapshot,
  type Origin,
  type Snapshot,
} from '../environments/snapshot.ts';
import { shouldAnnounce, type Arrival, type Phase } from './announcement.ts';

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
  phase: Phase;
  readonly #context: SyncStateContext;
  #current: CompiledSnapshot | undefined;
  #fallbackOrigin: Origin = 'disk';
  #hasFallenBack = false;

  /** `initial` is held, but not served until it is confirmed or needed. */
  constructor(
    context: SyncStateContext,
    initial: CompiledSnapshot | undefined,
  ) {
    this.#context = context;
    this.#current = initial;
    this.phase = this.isServing ? 'running' : 'starting';
  }

  /** This synchronizer's latest snapshot. `served` may still be from an earlier source. */
  get current(): CompiledSnapshot | undefined {
    return this.#current;
  }

  get isServing(): boolean {
    return this.#context.environment.current !== undefined;
  }

  get served(): CompiledSnapshot | undefined {
    return this.#context.environment.current;
  }

  /** Serves the fallback snapshot, if nothing has confirmed or replaced it. */
  fallBack(): void {
    const { current, served } = this;
    this.#hasFallenBack = true;
    if (!current || (served && sameContent(served.snapshot, current.snapshot)))
      return;
    this.serve(current, this.#fallbackOrigin);
  }

  /** Holds a cached snapshot that is only to be served if the source gives none. */
  holdAsFallback(compiled: CompiledSnapshot): void {
    this.#current = compiled;
    this.#fallbackOrigin = 'cache';
    if (this.#hasFallenBack) this.fallBack();
  }

  /** Serves a snapshot. If that replaces other flags, returns the change. */
  serve(compiled: CompiledSnapshot, origin: Origin): FlagChange | undefined {
    const { environment, disk, signal } = this.#context;
    if (signal.aborted) return undefined;
    const before = environment.current;
    this.#current = compiled;
    environment.serve(compiled, origin);
    disk?.save(compiled.snapshot);
    if (before && sameContent(before.snapshot, compiled.snapshot)) {
      // Removing the quotes from "off" changes no flag, but adds a warning.
      if (compiled.problems.length > before.problems.length) {
        this.#logLoad(compiled, origin);
      }
      return undefined;
    }
    this.#logLoad(compiled, origin);
    return before && { before: before.flags, after: compiled.flags };
  }

  /** Tells the notifiers of a change, if this node is the one to announce it. */
  reportChange(change: FlagChange | undefined, arrival: Arrival): void {
    if (change && shouldAnnounce(arrival, this.phase)) {
      this.#context.environment.announce(change.before, change.after);
    }
  }

  #logLoad(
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
