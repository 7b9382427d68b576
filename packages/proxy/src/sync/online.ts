import { Poller } from '@flagrelay/client';
import {
  withFetchTime,
  sameContent,
  type CompiledSnapshot,
  type Snapshot,
} from '../environments/snapshot.ts';
import { createMutex } from '../mutex.ts';
import type { CacheEntry, CacheRead, WriteOutcome } from './cache-entry.ts';
import { decideSync, getFetchTime, type CacheRelation } from './decision.ts';
import { EntryAge } from './entry-age.ts';
import { ForeignEntry, type ForeignDecision } from './foreign-entry.ts';
import type { SourceReader } from './source-reader.ts';
import type { SyncState } from './state.ts';
import { describeFetch, type Updater, type UpdaterContext } from './updater.ts';

const maxFetches = 3;
/** Jitter brings a poll up to a tenth early, and it should not then be skipped. */
const freshShare = 0.9;

export interface OnlineSettings {
  readonly sourceMs: number;
  readonly cacheMs: number;
  /** The fingerprint of this node's credential, if its source has one. */
  readonly credential: string | undefined;
}

/** A fetch, with what the node and the cache had when it began. */
interface Attempt {
  readonly compiled: CompiledSnapshot;
  readonly held: CompiledSnapshot | undefined;
  readonly found: CacheRead | undefined;
  readonly isLast: boolean;
}

/**
 * An online node with a remote source. It reads the entry, fetches, and writes
 * only if the entry is still what it read. Such a fetch began after the entry's
 * had ended, so it is not older, whatever the nodes' clocks say.
 */
export class OnlineUpdater implements Updater {
  readonly #reader: SourceReader;
  readonly #signal: AbortSignal;
  readonly #state: SyncState;
  readonly #entry: CacheEntry;
  readonly #intervalMs: number;
  /** Follows the cache by itself, since a source may hang for long. */
  readonly #cachePoller: Poller;
  #relation: CacheRelation = { kind: 'restored' };
  /** The fetch time of the latest attempt, if the source failed it. */
  #failedAt: number | undefined;
  readonly #age = new EntryAge();
  readonly #credential: string | undefined;
  readonly #foreign = new ForeignEntry();
  readonly #sideEntry: CacheEntry | undefined;
  #isUpdating = false;
  /** Lets one read or write at a time act on what this node holds. */
  readonly #withLock = createMutex();

  constructor(
    { state, wake, signal }: UpdaterContext,
    reader: SourceReader,
    entry: CacheEntry,
    { sourceMs, cacheMs, credential }: OnlineSettings,
  ) {
    this.#reader = reader;
    this.#signal = signal;
    this.#state = state;
    this.#entry = entry;
    this.#intervalMs = sourceMs;
    this.#credential = credential;
    this.#sideEntry = credential ? entry.sideEntry(credential) : undefined;
    this.#cachePoller = new Poller({
      poll: async (trigger) => {
        const { needsSource } = await this.#sync(trigger === 'interval');
        if (needsSource && !this.#isUpdating) wake();
      },
      intervalMs: cacheMs,
      maxBackoffMs: cacheMs,
      signal,
    });
    entry.watch(() => {
      this.#cachePoller.wake();
    });
  }

  async update(isForced: boolean): Promise<string> {
    this.#isUpdating = true;
    try {
      let found = await this.#read();
      if (!isForced && this.#isFresh(found)) {
        this.#failedAt = undefined;
        return 'config from cache is fresh';
      }
      for (let count = 1; count <= maxFetches; count++) {
        const held = this.#state.current;
        const { compiled, outcome } = await this.#fetch(held, found);
        const attempt = { compiled, held, found, isLast: count === maxFetches };
        if (await this.#withLock(() => this.#commit(attempt))) return outcome;
        // Of two fetches that overlap, either may be the older. If they differ, ask again.
        found = await this.#read();
        if (matches(this.#own(found), compiled)) return outcome;
      }
      return 'config from cache is fresh';
    } finally {
      this.#isUpdating = false;
    }
  }

  /** Syncs, and gives `undefined` if the cache cannot be read. */
  #read(): Promise<CacheRead | undefined> {
    return this.#sync(false).then(
      ({ found }) => found,
      () => undefined,
    );
  }

  /** Reads the entry, and brings this node or the entry up to date. */
  #sync(
    mayRepair: boolean,
  ): Promise<{ found: CacheRead; needsSource: boolean }> {
    const failures = this.#entry.failedReads;
    return this.#withLock(async () => {
      // A silent store should cost one timeout, not one for each in the queue.
      if (this.#entry.failedReads > failures)
        throw new Error('the cache has just failed');
      const held = this.#state.current;
      let found = await this.#entry.read(held);
      const cached = found.compiled;
      this.#age.observe(getFetchTime(cached));
      if (cached && !this.#own(found)) {
        return { found, needsSource: this.#noticeForeign(cached) };
      }
      const canAsk = this.#failedAt === undefined;
      const decision = decideSync(cached, held, this.#relation, canAsk);
      // Only a new fetch may replace flags that are too large: they may be the latest.
      if (found.isTooLarge) return { found, needsSource: false };
      // A node that cannot read what another writes must not fight it at full speed.
      if (found.corruption && !mayRepair) return { found, needsSource: false };

      if (decision === 'adopt' && cached) this.#adopt(cached);
      if (decision === 'restore' && held) {
        const outcome = await found.replace(held.snapshot);
        if (outcome === 'written') this.#relation = { kind: 'shared' };
        if (outcome !== 'failed') found = await this.#entry.read(held);
      }
      return { found, needsSource: decision === 'ask' };
    });
  }

  #adopt(cached: CompiledSnapshot): void {
    const held = this.#state.current;
    const isUnproven = held?.snapshot.credential !== this.#credential;
    if (!held || isUnproven || getFetchTime(cached) > getFetchTime(held)) {
      this.#state.serve(cached, 'cache');
    } else if (this.#relation.kind === 'restored') {
      this.#state.serve(held, 'cache');
    }
    this.#relation = { kind: 'shared' };
    if (getFetchTime(cached) >= getFetchTime(held)) this.#entry.settle();
  }

  /** The entry's snapshot, unless it was fetched with another credential. */
  #own(found: CacheRead | undefined): CompiledSnapshot | undefined {
    const cached = found?.compiled;
    const isOwn = cached?.snapshot.credential === this.#credential;
    return isOwn ? cached : undefined;
  }

  /** Says whether to ask the source, as another node may have seen a change. */
  #noticeForeign(cached: CompiledSnapshot): boolean {
    const held = this.#state.current;
    // Release 0.1.0 names no credential. Its entry is better than no flags at all.
    const isUnmarked = cached.snapshot.credential === undefined;
    const hasNothingBetter = held
      ? held.snapshot.credential === undefined &&
        getFetchTime(cached) > getFetchTime(held)
      : !this.#state.isServing;
    if (isUnmarked && hasNothingBetter) this.#state.holdAsFallback(cached);
    return this.#foreign.observe(cached.snapshot) && !matches(cached, held);
  }

  /** Whether some node with this credential has polled within the interval. */
  #isFresh(found: CacheRead | undefined): boolean {
    const cached = this.#own(found);
    return (
      matches(cached, this.#state.current) &&
      this.#age.ms < this.#intervalMs * freshShare &&
      getFetchTime(cached) > (this.#failedAt ?? 0)
    );
  }

  async #fetch(
    held: CompiledSnapshot | undefined,
    found: CacheRead | undefined,
  ): Promise<{ compiled: CompiledSnapshot; outcome: string }> {
    // A push came before the entry was read, so it may be older than other flags there.
    if (found?.compiled && !matches(found.compiled, held)) {
      this.#reader.discardPush();
    }
    // The time of asking, and later than all that this node has seen.
    const seen = Math.max(getFetchTime(held), getFetchTime(found?.compiled));
    const time = Math.max(Date.now(), seen + 1);
    try {
      const fetched = await this.#reader.read(held, this.#signal);
      const compiled = fetched ?? held;
      if (!compiled) throw new Error('the source gave no document');
      this.#failedAt = undefined;
      return {
        compiled: withFetchTime(compiled, time),
        outcome: describeFetch(fetched),
      };
    } catch (error) {
      // Until a fetch that began later succeeds, the entry does not count as fresh.
      this.#failedAt = Math.max(Date.now(), seen);
      this.#cachePoller.wake();
      throw error;
    }
  }

  /** Writes and serves a fetch, unless another came in while it ran. */
  async #commit({ compiled, held, found, isLast }: Attempt): Promise<boolean> {
    this.#signal.throwIfAborted();
    if (getFetchTime(this.#state.current) !== getFetchTime(held)) return false;
    const outcome = found && (await this.#share(compiled, found));
    // A store that refuses every write must not keep this node from its flags.
    if (outcome === 'lost' && !isLast) return false;
    if (outcome === 'written') {
      this.#relation = { kind: 'shared' };
      this.#age.observe(getFetchTime(compiled));
    } else {
      const after = found && getFetchTime(found.compiled);
      this.#relation = { kind: 'unshared', after, endedAt: Date.now() };
    }
    const change = this.#state.serve(compiled, 'source');
    const isLate = matches(found?.compiled, compiled);
    this.#state.reportChange(change, isLate ? 'fetched-late' : 'fetched');
    return true;
  }

  /** Writes a fetch to the entry, or beside it if another credential holds it. */
  async #share(
    compiled: CompiledSnapshot,
    found: CacheRead,
  ): Promise<WriteOutcome | 'beside'> {
    const foreign = this.#own(found) ? undefined : found.compiled?.snapshot;
    const readSide = (): Promise<CacheRead | undefined> | undefined =>
      this.#sideEntry?.read(compiled).catch(() => undefined);
    const decision = foreign && this.#decideForeign(foreign, compiled);
    if (decision === 'wait' || decision === 'conflict') {
      if (decision === 'wait') this.#entry.settle();
      else this.#entry.reportConflict('this node serves only its own fetches');
      await (await readSide())?.replace(compiled.snapshot);
      return 'beside';
    }
    const outcome = await found.replace(compiled.snapshot);
    if (outcome === 'written' && !this.#own(found)) {
      // Left behind, it would one day be taken for current.
      const side = await readSide();
      if (side?.compiled) await side.clear();
    }
    return outcome;
  }

  #decideForeign(
    entry: Snapshot,
    { snapshot: fetched }: CompiledSnapshot,
  ): ForeignDecision {
    const intervalMs = entry.pollIntervalMs ?? this.#intervalMs;
    return this.#foreign.decide({
      entry,
      fetched,
      served: this.#state.served?.snapshot,
      isAbandoned: this.#age.isAbandoned(intervalMs),
    });
  }
}

function matches(
  left: CompiledSnapshot | undefined,
  right: CompiledSnapshot | undefined,
): boolean {
  return !!left && !!right && sameContent(left.snapshot, right.snapshot);
}
