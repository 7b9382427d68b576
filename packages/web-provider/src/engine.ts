import type { Context, Outcome } from '@flagrelay/client';

/** An answer from the relay, read. */
export interface Flags {
  /** The results that the page may see. */
  outcomes(context: Context): ReadonlyMap<string, Outcome>;
  /** Whether reading a flag is an event. Without it, the collector decides. */
  tracks?(key: string): boolean;
  /** Calls `onTick` when time may have changed results. Returns how to stop. */
  followClock?(onTick: () => void): () => void;
}

/** What differs between evaluating at the relay and in the page. */
export interface Engine {
  readonly path: string;
  /** The `source` of evaluation events. */
  readonly source: 'INPROCESS' | 'PROVIDER_CACHE';
  /** The request's body. Contexts that share it share the answer. */
  request(context: Context): string | undefined;
  /** Throws if the body holds no flags. */
  read(body: string): Flags;
}
