import {
  configurationPath,
  Fetcher,
  followClock,
  getErrorMessage,
  readConfiguration,
  verifyCachedResponse,
  warn,
  type CachedResponse,
} from '@flagrelay/client';
import { formatNames } from '@flagrelay/core';
import { CacheFile } from './cache-file.ts';
import { possiblyChanged, type Mode, type OnChange } from './mode.ts';
import type { FlagrelayProviderOptions } from './options.ts';
import { Rules } from './rules.ts';

/** Holds the rules: from `document`, then `cacheFile`, then the relay. */
export class InProcess implements Mode {
  rules: Rules | undefined;
  readonly #options: FlagrelayProviderOptions;
  readonly #onChange: OnChange;
  readonly #fetcher: Fetcher;
  readonly #cache: CacheFile | undefined;
  #response: CachedResponse | undefined;
  #saved: CachedResponse | undefined;
  #stopClock: (() => void) | undefined;

  constructor(options: FlagrelayProviderOptions, onChange: OnChange) {
    const { document, cacheFile } = options;
    this.#options = options;
    this.#onChange = onChange;
    this.#fetcher = new Fetcher(options);
    this.#cache = cacheFile ? new CacheFile(cacheFile, options) : undefined;
    if (document === undefined) return;
    this.rules = new Rules({ document, defaultContext: {} });
    for (const { message } of this.rules.flags.problems) warn(options, message);
  }

  get hasFlags(): boolean {
    return this.rules !== undefined;
  }

  /** Reads the cache file, and follows the clock until `signal` aborts. */
  async start(signal: AbortSignal): Promise<void> {
    signal.addEventListener('abort', () => this.#stopClock?.());
    if (!this.#response) await this.#restore();
    if (!signal.aborted) this.#followClock();
  }

  async poll(signal: AbortSignal): Promise<void> {
    const held = this.#response;
    const copy = await this.#fetcher.fetch(configurationPath, { signal }, held);
    if (signal.aborted) return;
    if (copy.body !== held?.body) {
      const earlier = this.rules;
      this.rules = compileRules(copy);
      this.#followClock();
      const changed = this.rules.changedSince(earlier);
      if (changed.length > 0) this.#onChange(changed);
    }
    this.#response = copy;
    await this.#save(copy);
  }

  async #restore(): Promise<void> {
    const cache = this.#cache;
    if (!cache) return;
    try {
      const copy = await cache.read();
      if (!copy) return;
      await verifyCachedResponse(this.#options, copy);
      this.rules = compileRules(copy);
      this.#response = this.#saved = copy;
    } catch (error) {
      warn(this.#options, `ignoring ${cache.path}: ${getErrorMessage(error)}`);
    }
  }

  /** A write that fails is tried again after the next poll. */
  async #save(copy: CachedResponse): Promise<void> {
    const cache = this.#cache;
    if (!cache || copy === this.#saved) return;
    try {
      await cache.write(copy);
      this.#saved = copy;
    } catch (error) {
      warn(
        this.#options,
        `cannot write ${cache.path}: ${getErrorMessage(error)}`,
      );
    }
  }

  #followClock(): void {
    const { rules } = this;
    this.#stopClock?.();
    if (rules?.flags.nextChangeAt() === undefined) return;
    let before = rules.evaluateAll({});
    this.#stopClock = followClock(rules.flags, () => {
      const after = rules.evaluateAll({});
      const changed = possiblyChanged(before, after);
      before = after;
      if (changed.length > 0) this.#onChange(changed);
    });
  }
}

function compileRules({ body }: CachedResponse): Rules {
  return new Rules(readConfiguration(body, formatNames));
}
