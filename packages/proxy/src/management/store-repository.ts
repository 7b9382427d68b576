import { setTimeout as sleep } from 'node:timers/promises';
import { backoffMs } from '@flagrelay/client';
import type { Logger } from 'pino';
import type { DocumentLimits } from '../documents/syntax.ts';
import type { ChangeCause } from '../environments/environment.ts';
import { getErrorMessage } from '../errors.ts';
import { createMutex } from '../mutex.ts';
import { stampEdit, withOrder, type EditTime } from './edit-order.ts';
import { ManagementError, overDocumentBytes } from './error.ts';
import {
  resourceKinds,
  applyChanges,
  diffManaged,
  createManaged,
  getVersion,
  addHistoryEntry,
  type ManagedDocument,
} from './managed-document.ts';
import type { ManagedFile } from './managed-file.ts';
import { addsTo, areRelated, merge, overlapInTime } from './merge.ts';
import type { FlagRepository } from './repository.ts';
import type { StoredDocument, StoreEntry } from './store-entry.ts';
import { withoutSecrets } from './webhooks.ts';

const maxAttempts = 30;
const maxKeysLogged = 20;
const fromAnotherCache = 'it was made from another cache';
const empty = createManaged({ flagrelay: 1, flags: {} });

/** A write to the store of edits that only this node's copy had. */
export interface Repair {
  readonly cause: ChangeCause;
  readonly before: ManagedDocument;
  readonly after: ManagedDocument;
}

export interface StoreRepositoryContext {
  readonly entry: StoreEntry;
  readonly copy: ManagedFile;
  readonly limits: DocumentLimits;
  readonly log: Logger;
  readonly onRepair: (repair: Repair) => void;
}

/** Flags that live in the shared cache. Every node keeps a copy, to refill it. */
export class StoreRepository implements FlagRepository {
  readonly entry: StoreEntry;
  readonly #context: StoreRepositoryContext;
  readonly #withLock = createMutex();
  #latest: ManagedDocument | undefined;

  constructor(context: StoreRepositoryContext) {
    this.entry = context.entry;
    this.#context = context;
  }

  /** The managed document as this node last read or wrote it. */
  get latest(): ManagedDocument | undefined {
    return this.#latest;
  }

  async readCached(): Promise<ManagedDocument | undefined> {
    return this.#latest ?? this.read();
  }

  read(): Promise<ManagedDocument> {
    return this.#retryOnConflict(async () => {
      const stored = await this.entry.read();
      const latest = await this.#mergeWithCopy(stored.managed);
      // A store that refuses the repair must not keep this node from its flags.
      const isDone = await this.#repair(stored, latest).catch(() => true);
      return isDone ? this.#remember(latest) : undefined;
    });
  }

  commit(
    edit: (managed: ManagedDocument) => ManagedDocument,
    { isRestore }: Pick<EditTime, 'isRestore'> = {},
  ): Promise<ManagedDocument> {
    return this.#retryOnConflict(async () => {
      const stored = await this.entry.read();
      const latest = await this.#mergeWithCopy(stored.managed);
      if (latest !== (stored.managed ?? empty)) {
        // The repair is a write of its own, and the edit starts again after it.
        if (await this.#repair(stored, latest)) this.#remember(latest);
        return undefined;
      }
      const before = withOrder(latest);
      const edited = edit(before);
      if (edited === before) return this.#remember(latest);
      this.#checkSize(before, edited);
      const now = await this.entry.now();
      const next = stampEdit(before, edited, { now, isRestore });
      if (!(await this.#writeEdit(stored, next))) return undefined;
      if (!stored.managed && this.#context.copy.ownership === 'foreign') {
        this.#setCopyAside(fromAnotherCache);
      }
      this.#remember(next);
      await this.#context.copy.flush();
      return next;
    });
  }

  /** Makes the flags, segments and webhooks those of a backup, as a new edit. */
  async restore(
    backup: ManagedDocument,
    reason: string,
  ): Promise<ManagedDocument> {
    // An empty store gets the backup's history too, by a refill.
    if ((await this.read()) === empty) this.#context.copy.save(backup);
    const edit = (managed: ManagedDocument): ManagedDocument => {
      const changes = diffManaged(managed, backup, resourceKinds);
      return addHistoryEntry(applyChanges(managed, changes), {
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

  /** Retries `attempt`, which gives `undefined` when its compare-and-set loses a race. */
  #retryOnConflict(
    attempt: () => Promise<ManagedDocument | undefined>,
  ): Promise<ManagedDocument> {
    return this.#withLock(async () => {
      for (let count = 1; count <= maxAttempts; count++) {
        const managed = await attempt();
        if (managed) return managed;
        await sleep(backoffMs(count, 5, 200));
      }
      throw new ManagementError(
        503,
        'other nodes keep editing this environment. Try again.',
      );
    });
  }

  /** The store's managed document, with whatever this node's copy has that it lacks. */
  async #mergeWithCopy(
    stored: ManagedDocument | undefined,
  ): Promise<ManagedDocument> {
    const { copy } = this.#context;
    const local = await copy.load().catch((error: unknown) => {
      this.#setCopyAside(getErrorMessage(error));
    });
    if (!local || local === stored) return stored ?? empty;
    // A foreign copy stays where it is until the cache has flags to replace it.
    if (!stored) {
      return copy.ownership === 'foreign'
        ? empty
        : merge(local, empty, Infinity);
    }
    if (!addsTo(local, stored)) return stored;
    const now = await this.entry.now();
    const reason = this.#findReasonNotToMerge(local, stored, now);
    if (!reason) return merge(local, stored, now);
    this.#setCopyAside(reason);
    return stored;
  }

  #findReasonNotToMerge(
    local: ManagedDocument,
    stored: ManagedDocument,
    now: number,
  ): string | undefined {
    const { ownership } = this.#context.copy;
    if (ownership === 'foreign') return fromAnotherCache;
    if (areRelated(local, stored)) return undefined;
    if (ownership === 'unknown') {
      return 'it has no edit in common with the cache, and does not say which cache it was made from';
    }
    return overlapInTime(local, stored, now)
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
  async #repair(
    stored: StoredDocument,
    after: ManagedDocument,
  ): Promise<boolean> {
    const before = stored.managed ?? empty;
    if (after === before) {
      this.entry.settle();
      return true;
    }
    if (!(await stored.replace(after))) return false;
    const cause = stored.managed ? 'merge' : 'refill';
    const changes = diffManaged(before, after, resourceKinds);
    this.#context.log.warn(
      {
        version: getVersion(after),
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

  /** A write that throws may still have been applied, so this reads back before failing. */
  async #writeEdit(
    stored: StoredDocument,
    next: ManagedDocument,
  ): Promise<boolean> {
    try {
      return await stored.replace(next);
    } catch (error) {
      const id = next.history.at(-1)?.id;
      const found = await this.entry.read().catch(() => undefined);
      if (found?.managed?.history.some((entry) => entry.id === id)) return true;
      throw new ManagementError(
        503,
        `the edit may or may not have landed, so read before you send it again: ${getErrorMessage(error)}`,
      );
    }
  }

  #remember(managed: ManagedDocument): ManagedDocument {
    this.#latest = managed;
    if (managed !== empty) this.#context.copy.save(managed);
    return managed;
  }

  /** A document that is over the limit already may still shrink. */
  #checkSize(before: ManagedDocument, after: ManagedDocument): void {
    if (after.document === before.document) return;
    const measure = ({ document }: ManagedDocument): number =>
      Buffer.byteLength(JSON.stringify(document));
    const size = measure(after);
    if (size > this.#context.limits.document_bytes && size > measure(before)) {
      throw overDocumentBytes();
    }
  }
}
