import { readFileSync } from 'node:fs';
import { realpath, stat } from 'node:fs/promises';
import { isDeepStrictEqual } from 'node:util';
import { isObject, type JsonObject } from '@flagrelay/core';
import { writeAtomically } from '../atomic-write.ts';
import { DocumentTooLargeError } from '../documents/heap-limit.ts';
import { InputError } from '../documents/input-error.ts';
import { fillBareFlags } from '../documents/no-flags.ts';
import type { ParseCache } from '../documents/parse-cache.ts';
import type { Parsed, RawFile } from '../documents/parse.ts';
import { QuietPath } from '../documents/quiet-path.ts';
import { readContent } from '../documents/read.ts';
import type { DocumentLimits } from '../documents/syntax.ts';
import { getErrorCode, getErrorMessage } from '../errors.ts';
import { createMutex } from '../mutex.ts';
import { ManagementError, toManagementError } from './error.ts';
import {
  diffManaged,
  createManaged,
  addHistoryEntry,
  type ManagedDocument,
} from './managed-document.ts';
import type { ManagedFile } from './managed-file.ts';
import type { FlagRepository } from './repository.ts';
import { rewriteFile } from './rewrite/file.ts';

const maxAttempts = 5;

/** The flag file as it was read, and the managed document that agrees with it. */
interface FileState {
  readonly file: RawFile;
  readonly parsed: Parsed;
  readonly managed: ManagedDocument;
}

/** A flag file that people may also edit by hand. The file is always the truth. */
export class FileRepository implements FlagRepository {
  readonly #path: string;
  readonly #quietPath: QuietPath;
  readonly #copy: ManagedFile;
  readonly #limits: DocumentLimits;
  readonly #withLock = createMutex();
  readonly #parseCache: ParseCache;
  /** The parsed file that the copy is known to agree with. */
  #document: JsonObject | undefined;

  constructor(
    path: string,
    copy: ManagedFile,
    limits: DocumentLimits,
    quietSeconds: number,
    parseCache: ParseCache,
  ) {
    this.#path = path;
    this.#quietPath = new QuietPath(path, quietSeconds);
    this.#copy = copy;
    this.#limits = limits;
    this.#parseCache = parseCache;
  }

  read(): Promise<ManagedDocument> {
    return this.#withLock(async () => {
      try {
        return (await this.#syncWithFile()).managed;
      } catch (error) {
        // While the file is broken, its history and webhooks still hold.
        const local =
          error instanceof ManagementError && (await this.#loadCopy());
        if (local) return local;
        throw error;
      }
    });
  }

  readCached(): Promise<ManagedDocument | undefined> {
    return this.#withLock(() => this.#loadCopy());
  }

  get historyPath(): string | undefined {
    return this.#copy.path;
  }

  /** Records this environment as the owner of the file's history. False if there is none. */
  claimFile(): Promise<boolean> {
    return this.#withLock(async () => {
      const local = await this.#loadCopy();
      if (local) this.#copy.save(local);
      return local !== undefined;
    });
  }

  /** Takes over the history and webhooks from the file's old path. True once they are on disk. */
  adopt(managed: ManagedDocument): Promise<boolean> {
    return this.#withLock(async () => {
      this.#copy.save(managed);
      return this.#copy.saveDurably(managed).then(
        () => true,
        () => false,
      );
    });
  }

  commit(
    edit: (managed: ManagedDocument) => ManagedDocument,
  ): Promise<ManagedDocument> {
    return this.#withLock(async () => {
      for (let attempt = 0; attempt < maxAttempts; attempt++) {
        const state = await this.#syncWithFile();
        const { managed } = state;
        const next = edit(managed);
        if (next === managed) return managed;
        if (next.document === managed.document) return this.#saveWebhooks(next);
        if (await this.#write(state, next.document)) {
          this.#copy.save(next);
          await this.#copy.flush();
          return next;
        }
      }
      throw new ManagementError(409, 'the file keeps changing. Try again.');
    });
  }

  async #loadCopy(): Promise<ManagedDocument | undefined> {
    try {
      return await this.#copy.load();
    } catch (error) {
      // Starting anew would overwrite the history and the webhooks.
      throw new ManagementError(
        503,
        `${getErrorMessage(error)}. Repair or remove it.`,
      );
    }
  }

  /** Webhooks are not in the flag file, so an edit to them fails unless the copy is saved. */
  async #saveWebhooks(managed: ManagedDocument): Promise<ManagedDocument> {
    try {
      await this.#copy.saveDurably(managed);
      return managed;
    } catch (error) {
      throw createWriteError('data_dir', error);
    }
  }

  /** Reads the file, and enters what was edited by hand into the history. */
  async #syncWithFile(): Promise<FileState> {
    const local = await this.#loadCopy();
    try {
      const [file] = (
        await this.#quietPath.read(() => readContent(this.#path, this.#limits))
      ).files;
      if (!file) throw new InputError({ message: 'it is a folder now.' });
      const parsed = await this.#parseCache.parse(file, this.#limits);
      const held = local?.document.flags;
      const hadFlags = isObject(held) && Object.keys(held).length > 0;
      const { value: document } = fillBareFlags(parsed, 'flagrelay', hadFlags);
      if (!isObject(document) || !isObject(document.flags)) {
        throw new InputError({
          file: file.name,
          message: 'it has no "flags".',
        });
      }
      if (local && document === this.#document) {
        return { file, parsed, managed: local };
      }
      let managed = local ?? createManaged(document);
      if (!isDeepStrictEqual(managed.document, document)) {
        const changes = diffManaged(managed, { ...managed, document });
        const time = (await stat(this.#path)).mtime.toISOString();
        managed = { ...managed, document };
        if (changes.length > 0)
          managed = addHistoryEntry(managed, { actor: null, time, changes });
      }
      this.#copy.save(managed);
      this.#document = document;
      return { file, parsed, managed };
    } catch (error) {
      if (error instanceof DocumentTooLargeError)
        throw toManagementError(error);
      if (!(error instanceof InputError)) throw error;
      throw new ManagementError(
        409,
        `the flag file is broken, so mend it by hand first: ${error.message}`,
      );
    }
  }

  /** Replaces the file. False, with nothing written, if it has changed since it was read. */
  async #write(
    { file, parsed: { value, spellings } }: FileState,
    after: JsonObject,
  ): Promise<boolean> {
    const before = isObject(value) ? value : {};
    const rewritten = await rewriteFile(
      file,
      before,
      after,
      this.#limits,
      spellings,
    );
    this.#parseCache.set(rewritten, rewritten.parsed);
    // The target of a link is replaced, so that the link stays one.
    const path = await realpath(this.#path);
    this.#document = undefined;
    try {
      return await writeAtomically(path, rewritten.bytes, {
        like: await stat(path),
        onlyIf: () => readFileSync(path).equals(file.bytes),
      });
    } catch (error) {
      if (
        !['EACCES', 'EPERM', 'EROFS', 'EBUSY'].includes(
          getErrorCode(error) ?? '',
        )
      )
        throw createWriteError(file.name, error);
      throw new ManagementError(
        409,
        `the relay may not replace ${file.name} (${getErrorCode(error) ?? ''}).`,
      );
    }
  }
}

function createWriteError(place: string, error: unknown): ManagementError {
  const cause = getErrorCode(error) ?? getErrorMessage(error);
  return new ManagementError(
    507,
    `the edit is not made, since ${place} cannot be written to (${cause}).`,
  );
}
