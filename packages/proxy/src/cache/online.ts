import { Poller } from '@flagrelay/client';
import type { Holding } from '../environments/holding.ts';
import {
  restamped,
  sameContent,
  type Loaded,
  type Snapshot,
} from '../environments/snapshot.ts';
import type { Source } from '../environments/source.ts';
import {
  outcomeOf,
  type Updater,
  type UpdaterContext,
} from '../environments/updater.ts';
import { createMutex } from '../mutex.ts';
import { EntryAge } from './entry-age.ts';
import type { Entry, Found, WriteOutcome } from './entry.ts';
import { abandonedAfterIntervals, ForeignEntry } from './foreign-entry.ts';
import { judge, timeOf, type Standing } from './verdict.ts';

const mostFetches = 3;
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
  readonly loaded: Loaded;
  readonly held: Loaded | undefined;
  readonly found: Found | undefined;
  readonly isLast: boolean;
}

/**
 * An online node with a remote source. It reads the entry, fetches, and writes
 * only if the entry is still what it read. Such a fetch began after the entry's
 * had ended, so it is not older, whatever the nodes' clocks say.
 */
export class OnlineUpdater implements Updater {
  readonly #source: Source;
  readonly #signal: AbortSignal;
  readonly #holding: Holding;
  readonly #entry: Entry;
  readonly #intervalMs: number;
  /** Follows the cache by itself, since a source may hang for long. */
  readonly #reader: Poller;
  #standing: Standing = { kind: 'restored' };
  /** The fetch time of the latest attempt, if the source failed it. */
  #failedAt: number | undefined;
  readonly #age = new EntryAge();
  readonly #credential: string | undefined;
  readonly #foreign = new ForeignEntry();
  readonly #sideEntry: Entry | undefined;
  #isUpdating = false;
  /** Lets one read or write at a time act on what this node holds. */
  readonly #withLock = createMutex();

  constructor(
    { holding, wake, signal }: UpdaterContext,
    source: Source,
    entry: Entry,
    { sourceMs, cacheMs, credential }: OnlineSettings,
  ) {
    this.#source = source;
    this.#signal = signal;
    this.#holding = holding;
    this.#entry = entry;
    this.#intervalMs = sourceMs;
    this.#credential = credential;
    this.#sideEntry = credential ? entry.sideEntry(credential) : undefined;
    this.#reader = new Poller({
      poll: async (trigger) => {
        const { needsSource } = await this.#sync(trigger === 'interval');
        if (needsSource && !this.#isUpdating) wake();
      },
      intervalMs: cacheMs,
      maxBackoffMs: cacheMs,
      signal,
    });
    entry.watch(() => {
      this.#reader.wake();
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
      for (let count = 1; count <= mostFetches; count++) {
        const held = this.#holding.current;
        const { loaded, outcome } = await this.#fetch(held, found);
        const attempt = { loaded, held, found, isLast: count === mostFetches };
        if (await this.#withLock(() => this.#commit(attempt))) return outcome;
        // Of two fetches that overlap, either may be the older. If they differ, ask again.
        found = await this.#read();
        if (matches(this.#own(found), loaded)) return outcome;
      }
      return 'config from cache is fresh';
    } finally {
      this.#isUpdating = false;
    }
  }

  /** Syncs, and gives `undefined` if the cache cannot be read. */
  #read(): Promise<Found | undefined> {
    return this.#sync(false).then(
      ({ found }) => found,
      () => undefined,
    );
  }

  /** Reads the entry, and brings this node or the entry up to date. */
  #sync(mayRepair: boolean): Promise<{ found: Found; needsSource: boolean }> {
    const failures = this.#entry.failedReads;
    return this.#withLock(async () => {
      // A silent store should cost one timeout, not one for each in the queue.
      if (this.#entry.failedReads > failures)
        throw new Error('the cache has just failed');
      const held = this.#holding.current;
      let found = await this.#entry.read(held);
      const cached = found.loaded;
      this.#age.observe(timeOf(cached));
      if (cached && !this.#own(found)) {
        return { found, needsSource: this.#noticeForeign(cached) };
      }
      const canAsk = this.#failedAt === undefined;
      const verdict = judge(cached, held, this.#standing, canAsk);
      // Only a new fetch may replace flags that are too large: they may be the latest.
      if (found.isTooLarge) return { found, needsSource: false };
      // A node that cannot read what another writes must not fight it at full speed.
      if (found.corruption && !mayRepair) return { found, needsSource: false };

      if (verdict === 'adopt' && cached) this.#adopt(cached);
      if (verdict === 'restore' && held) {
        const outcome = await found.replace(held.snapshot);
        if (outcome === 'written') this.#standing = { kind: 'shared' };
        if (outcome !== 'failed') found = await this.#entry.read(held);
      }
      return { found, needsSource: verdict === 'ask' };
    });
  }

  #adopt(cached: Loaded): void {
    const held = this.#holding.current;
    const isUnproven = held?.snapshot.credential !== this.#credential;
    if (!held || isUnproven || timeOf(cached) > timeOf(held)) {
      this.#holding.take(cached, 'cache');
    } else if (this.#standing.kind === 'restored') {
      this.#holding.take(held, 'cache');
    }
    this.#standing = { kind: 'shared' };
    if (timeOf(cached) >= timeOf(held)) this.#entry.settle();
  }

  /** The entry's snapshot, unless it was fetched with another credential. */
  #own(found: Found | undefined): Loaded | undefined {
    const cached = found?.loaded;
    const isOwn = cached?.snapshot.credential === this.#credential;
    return isOwn ? cached : undefined;
  }

  /** Says whether to ask the source, as another node may have seen a change. */
  #noticeForeign(cached: Loaded): boolean {
    const held = this.#holding.current;
    // Release 0.1.0 names no credential. Its entry is better than no flags at all.
    const isUnmarked = cached.snapshot.credential === undefined;
    const hasNothingBetter = held
      ? held.snapshot.credential === undefined && timeOf(cached) > timeOf(held)
      : !this.#holding.isServing;
    if (isUnmarked && hasNothingBetter) this.#holding.keepInReserve(cached);
    return this.#foreign.observe(cached.snapshot) && !matches(cached, held);
  }

  /** Whether some node with this credential has polled within the interval. */
  #isFresh(found: Found | undefined): boolean {
    const cached = this.#own(found);
    return (
      matches(cached, this.#holding.current) &&
      this.#age.ms < this.#intervalMs * freshShare &&
      timeOf(cached) > (this.#failedAt ?? 0)
    );
  }

  async #fetch(
    held: Loaded | undefined,
    found: Found | undefined,
  ): Promise<{ loaded: Loaded; outcome: string }> {
    // The time of asking, and later than all that this node has seen.
    const seen = Math.max(timeOf(held), timeOf(found?.loaded));
    const time = Math.max(Date.now(), seen + 1);
    try {
      const fetched = await this.#source.fetch(held?.snapshot, this.#signal);
      const loaded = fetched ?? held;
      if (!loaded) throw new Error('the source gave no document');
      this.#failedAt = undefined;
      return { loaded: restamped(loaded, time), outcome: outcomeOf(fetched) };
    } catch (error) {
      // Until a fetch that began later succeeds, the entry does not count as fresh.
      this.#failedAt = Math.max(Date.now(), seen);
      this.#reader.wake();
      throw error;
    }
  }

  /** Writes and serves a fetch, unless another came in while it ran. */
  async #commit({ loaded, held, found, isLast }: Attempt): Promise<boolean> {
    this.#signal.throwIfAborted();
    if (timeOf(this.#holding.current) !== timeOf(held)) return false;
    const outcome = found && (await this.#share(loaded, found));
    // A store that refuses every write must not keep this node from its flags.
    if (outcome === 'lost' && !isLast) return false;
    if (outcome === 'written') {
      this.#standing = { kind: 'shared' };
      this.#age.observe(timeOf(loaded));
    } else {
      const after = found && timeOf(found.loaded);
      this.#standing = { kind: 'unshared', after, endedAt: Date.now() };
    }
    const before = this.#holding.take(loaded, 'source');
    if (!matches(found?.loaded, loaded)) this.#holding.announce(before, loaded);
    return true;
  }

  /** Writes a fetch to the entry, or beside it if it is another deployment's. */
  async #share(
    loaded: Loaded,
    found: Found,
  ): Promise<WriteOutcome | 'conflict'> {
    const foreign = this.#own(found) ? undefined : found.loaded?.snapshot;
    const readSide = (): Promise<Found | undefined> | undefined =>
      this.#sideEntry?.read(loaded).catch(() => undefined);
    if (foreign && !this.#mayTakeOver(foreign, loaded)) {
      this.#entry.reportConflict('this node serves only its own fetches');
      await (await readSide())?.replace(loaded.snapshot);
      return 'conflict';
    }
    const outcome = await found.replace(loaded.snapshot);
    if (outcome === 'written' && !this.#own(found)) {
      // Left behind, it would one day be taken for current.
      const side = await readSide();
      if (side?.loaded) await side.clear();
    }
    return outcome;
  }

  #mayTakeOver(entry: Snapshot, { snapshot: fetched }: Loaded): boolean {
    const intervalMs = entry.pollIntervalMs ?? this.#intervalMs;
    return this.#foreign.mayTakeOver({
      entry,
      fetched,
      served: this.#holding.served,
      isAbandoned: this.#age.unchangedMs > intervalMs * abandonedAfterIntervals,
    });
  }
}

function matches(left: Loaded | undefined, right: Loaded | undefined): boolean {
  return !!left && !!right && sameContent(left.snapshot, right.snapshot);
}
