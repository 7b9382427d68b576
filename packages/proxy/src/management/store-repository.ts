import { setTimeout as sleep } from 'node:timers/promises';
import { backoffMs } from '@flagrelay/client';
import type { Logger } from 'pino';
import type { DocumentLimits } from '../documents/syntax.ts';
import type { ChangeCause } from '../environments/environment.ts';
import { messageOf } from '../errors.ts';
import { createMutex } from '../mutex.ts';
import type { Book } from './repository.ts';
import { stampEdit, withOrder, type EditTime } from './edit-order.ts';
import type { LedgerFile } from './managed-file.ts';
import {
  allKinds,
  applyChanges,
  changesBetween,
  firstLedger,
  versionOf,
  withEntry,
  type Ledger,
} from './managed-document.ts';
import { addsTo, areRelated, merge, overlapInTime } from './merge.ts';
import { AdminProblem, overDocumentBytes } from './error.ts';
import type { StoredLedger, StoreEntry } from './store-entry.ts';
import { withoutSecrets } from './webhooks.ts';

const maxAttempts = 30;
const maxKeysLogged = 20;
const fromAnotherCache = 'it was made from another cache';
const empty = firstLedger({ flagrelay: 1, flags: {} });

/** A write to the store of edits that only this node's copy had. */
export interface Repair {
  readonly cause: ChangeCause;
  readonly before: Ledger;
  readonly after: Ledger;
}

export interface StoreBookContext {
  readonly entry: StoreEntry;
  readonly copy: LedgerFile;
  readonly limits: DocumentLimits;
  readonly log: Logger;
  readonly onRepair: (repair: Repair) => void;
}

/** Flags that live in the shared cache. Every node keeps a copy, to refill it. */
export class StoreBook implements Book {
  readonly entry: StoreEntry;
  readonly #context: StoreBookContext;
  readonly #withLock = createMutex();
  #latest: Ledger | undefined;

  constructor(context: StoreBookContext) {
    this.entry = context.entry;
    this.#context = context;
  }

  /** The ledger as this node last read or wrote it. */
  get latest(): Ledger | undefined {
    return this.#latest;
  }

  async held(): Promise<Ledger | undefined> {
    return this.#latest ?? this.read();
  }

  read(): Promise<Ledger> {
    return this.#untilWritten(async () => {
      const stored = await this.entry.read();
      const latest = await this.#join(stored.ledger);
      // A store that refuses the repair must not keep this node from its flags.
      const isDone = await this.#repair(stored, latest).catch(() => true);
      return isDone ? this.#keep(latest) : undefined;
    });
  }

  commit(
    edit: (ledger: Ledger) => Ledger,
    { isRestore }: Pick<EditTime, 'isRestore'> = {},
  ): Promise<Ledger> {
    return this.#untilWritten(async () => {
      const stored = await this.entry.read();
      const latest = await this.#join(stored.ledger);
      if (latest !== (stored.ledger ?? empty)) {
        // The repair is a write of its own, and the edit starts again after it.
        if (await this.#repair(stored, latest)) this.#keep(latest);
        return undefined;
      }
      const before = withOrder(latest);
      const edited = edit(before);
      if (edited === before) return this.#keep(latest);
      this.#checkSize(before, edited);
      const now = await this.entry.now();
      const next = stampEdit(before, edited, { now, isRestore });
      if (!(await this.#writeEdit(stored, next))) return undefined;
      if (!stored.ledger && this.#context.copy.ownership === 'foreign') {
        this.#setCopyAside(fromAnotherCache);
      }
      this.#keep(next);
      await this.#context.copy.flush();
      return next;
    });
  }

  /** Makes the flags, segments and webhooks those of a backup, as a new edit. */
  async restore(backup: Ledger, reason: string): Promise<Ledger> {
    // An empty store gets the backup's history too, by a refill.
    if ((await this.read()) === empty) this.#context.copy.save(backup);
    const edit = (ledger: Ledger): Ledger => {
      const changes = changesBetween(ledger, backup, allKinds);
      return withEntry(applyChanges(ledger, changes), {
        actor: null,
        reason,
        changes: changes.map(withoutSecrets),
      });
    };
    return this.commit(edit, { isRestore: true });
  }

  /** Why the environment, which has no entry, is not simply new. */
  async describeLoss(): Promise<string | undefined> {
    const { key, markerKey } = this.entry;
    const { copy } = this.#context;
    const remedy = 'Restore a backup with "flagrelay restore"';
    if (copy.ownership === 'foreign') {
      return `the cache has no entry ${key}, and the copy ${copy.path ?? ''} was made from another cache. ${remedy}, which also takes that copy, or remove the copy to start empty`;
    }
    return (await this.entry.hasExisted())
      ? `the cache has lost the entry ${key}, and this node has no copy. A node that has one writes it back. Otherwise: ${remedy}, or delete ${markerKey} to start empty`
      : undefined;
  }

  /** Runs `attempt` until it gives a ledger, which it does not after a lost race. */
  #untilWritten(attempt: () => Promise<Ledger | undefined>): Promise<Ledger> {
    return this.#withLock(async () => {
      for (let count = 1; count <= maxAttempts; count++) {
        const ledger = await attempt();
        if (ledger) return ledger;
        await sleep(backoffMs(count, 5, 200));
      }
      throw new AdminProblem(
        503,
        'other nodes keep editing this environment. Try again.',
      );
    });
  }

  /** The store's ledger, with whatever this node's copy has that it lacks. */
  async #join(stored: Ledger | undefined): Promise<Ledger> {
    const { copy } = this.#context;
    const held = await copy.load().catch((error: unknown) => {
      this.#setCopyAside(messageOf(error));
    });
    if (!held || held === stored) return stored ?? empty;
    // A foreign copy stays where it is until the cache has flags to replace it.
    if (!stored) {
      return copy.ownership === 'foreign'
        ? empty
        : merge(held, empty, Infinity);
    }
    if (!addsTo(held, stored)) return stored;
    const now = await this.entry.now();
    const doubt = this.#doubtAbout(held, stored, now);
    if (!doubt) return merge(held, stored, now);
    this.#setCopyAside(doubt);
    return stored;
  }

  #doubtAbout(held: Ledger, stored: Ledger, now: number): string | undefined {
    const { ownership } = this.#context.copy;
    if (ownership === 'foreign') return fromAnotherCache;
    if (areRelated(held, stored)) return undefined;
    if (ownership === 'unknown') {
      return 'it has no edit in common with the cache, and does not say which cache it was made from';
    }
    return overlapInTime(held, stored, now)
      ? 'it was edited while the cache held other flags, so it was made from another cache, or the cache has gone back to a dump from before it began'
      : undefined;
  }

  #setCopyAside(cause: string): void {
    const { copy, log } = this.#context;
    const path = copy.setAside();
    const fate = path ? `It is kept as ${path}` : 'It is dropped';
    log.error(`this node's copy of the flags is not merged: ${cause}. ${fate}`);
  }

  /** Writes what the store lacks. Says whether no other node came first. */
  async #repair(stored: StoredLedger, after: Ledger): Promise<boolean> {
    const before = stored.ledger ?? empty;
    if (after === before) {
      this.entry.settle();
      return true;
    }
    if (!(await stored.replace(after))) return false;
    const cause = stored.ledger ? 'merge' : 'refill';
    const changes = changesBetween(before, after, allKinds);
    this.#context.log.warn(
      {
        version: versionOf(after),
        changes: changes.length,
        keys: changes.slice(0, maxKeysLogged).map(({ key }) => key),
      },
      cause === 'refill'
        ? "the cache had lost this environment, and is refilled from this node's copy"
        : "the cache had lost edits, and this node's copy is merged into it",
    );
    this.#context.onRepair({ cause, before, after });
    return true;
  }

  /** A write that fails may have landed all the same, so this looks before it says. */
  async #writeEdit(stored: StoredLedger, next: Ledger): Promise<boolean> {
    try {
      return await stored.replace(next);
    } catch (error) {
      const id = next.history.at(-1)?.id;
      const found = await this.entry.read().catch(() => undefined);
      if (found?.ledger?.history.some((entry) => entry.id === id)) return true;
      throw new AdminProblem(
        503,
        `the edit may or may not have landed, so read before you send it again: ${messageOf(error)}`,
      );
    }
  }

  #keep(ledger: Ledger): Ledger {
    this.#latest = ledger;
    if (ledger !== empty) this.#context.copy.save(ledger);
    return ledger;
  }

  /** A document that is over the limit already may still shrink. */
  #checkSize(before: Ledger, after: Ledger): void {
    if (after.document === before.document) return;
    const sizeOf = ({ document }: Ledger): number =>
      Buffer.byteLength(JSON.stringify(document));
    const size = sizeOf(after);
    if (size > this.#context.limits.document_bytes && size > sizeOf(before)) {
      throw overDocumentBytes();
    }
  }
}
