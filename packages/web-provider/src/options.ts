import { requireOneOf, type ProviderOptions } from '@flagrelay/client';

/** How long a value holds once it has been read. */
export type FreezeLevel = 'none' | 'until-foreground' | 'until-launch';

/** The part of Web Storage that the provider uses. */
export interface KeyValueStorage {
  /** Gives `null` for a key that has no value. */
  getItem(key: string): string | null;
  /** It may throw, as a full or forbidden storage does. */
  setItem(key: string, value: string): void;
}

/** Options of the web providers. They need `endpoint` or `bootstrap`. */
export interface FlagrelayWebProviderOptions extends ProviderOptions {
  /**
   * `'await'`, the default, waits for fresh results, and else uses stored ones.
   * `'cache-first'` uses stored ones at once, and fresh ones when they come.
   * `'next-launch'` keeps its first results until the next load or `activate()`.
   */
  readonly initialization?: 'await' | 'cache-first' | 'next-launch';
  /** Results from the server provider's `bootstrap()`: ready with no request. */
  readonly bootstrap?: {
    readonly targetingKey?: string;
    readonly flags: readonly { readonly key: string }[];
  };
  /** One level for all flags, or levels by key, with `'*'` for the others. */
  readonly freeze?: FreezeLevel | Readonly<Record<string, FreezeLevel>>;
  /** Where results are kept: `localStorage` by default. `false` stores nothing. */
  readonly storage?: KeyValueStorage | false;
  /** Gives contexts that lack a targeting key a stored random one. On by default. */
  readonly stableId?: boolean;
}

export function listFreezeLevels({
  freeze = {},
}: FlagrelayWebProviderOptions): Map<string, FreezeLevel> {
  return new Map(
    typeof freeze === 'string' ? [['*', freeze]] : Object.entries(freeze),
  );
}

/** Throws for options that could never work. */
export function checkWebOptions(options: FlagrelayWebProviderOptions): void {
  if (!options.endpoint && !options.bootstrap) {
    throw new TypeError('Flagrelay: give an endpoint.');
  }
  const strategies = ['await', 'cache-first', 'next-launch'];
  requireOneOf('initialization', options.initialization, strategies);
  for (const level of listFreezeLevels(options).values()) {
    requireOneOf('freeze', level, ['none', 'until-foreground', 'until-launch']);
  }
}
