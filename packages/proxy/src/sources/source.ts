import type { CompiledSnapshot, Snapshot } from '../environments/snapshot.ts';

/** Produces an environment's snapshots. */
export interface Source {
  /**
   * Whether it reads this machine's files. A fault in those is a mistake in the
   * set-up rather than an outage, so it stops the start.
   */
  readonly local?: boolean;
  /**
   * Whether it reads the shared cache itself. Its snapshots are not cached again,
   * and the node that took an edit announces it, not the synchronizer.
   */
  readonly isShared?: boolean;
  /** Resolves to `undefined` when nothing has changed since `current`. */
  fetch(
    current: Snapshot | undefined,
    signal: AbortSignal,
  ): Promise<CompiledSnapshot | undefined>;
  /** Calls `onChange` whenever a fetch is worth trying early, until `signal` aborts. */
  watch?(onChange: () => void, signal: AbortSignal): void;
}
