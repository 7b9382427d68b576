import { sameOutcome, type Outcome } from '@flagrelay/client';

/** What the provider needs from a way of evaluating to keep it up to date. */
export interface Mode {
  /** Whether evaluations can succeed. */
  readonly hasFlags: boolean;
  /** Asks the relay once. `changed` is set if its stream told of a change. */
  poll(signal: AbortSignal, changed: boolean): Promise<void>;
}

/** Told of the flags that changed, where they are known. */
export type OnChange = (keys: string[] | undefined) => void;

/**
 * The flags that may have changed for someone, judged by their results for one
 * context: all but those that were constant, and are the same constant still.
 */
export function possiblyChanged(
  before: ReadonlyMap<string, Outcome>,
  after: ReadonlyMap<string, Outcome>,
): string[] {
  return [...new Set([...after.keys(), ...before.keys()])].filter((key) => {
    const pair = [before.get(key), after.get(key)] as const;
    return pair.some((it) => it?.reason !== 'STATIC') || !sameOutcome(...pair);
  });
}
