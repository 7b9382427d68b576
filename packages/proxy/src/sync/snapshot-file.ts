import type { Logger } from 'pino';
import type { DocumentLimits } from '../documents/syntax.ts';
import {
  sameContent,
  type CompiledSnapshot,
  type Snapshot,
} from '../environments/snapshot.ts';
import { getErrorMessage } from '../errors.ts';
import type { BackupFile } from './backup-file.ts';
import { flagrelayEncoding, compileStored } from './encoding.ts';
import type { DiskCopy } from './state.ts';

/** How far the fetch time on disk may lag, to spare a write for each poll. */
const renewAfterMs = 600_000;

export interface SnapshotFileContext {
  readonly limits: DocumentLimits;
  /** If set, a snapshot that was fetched with another credential is ignored. */
  readonly credential?: string | undefined;
  readonly log: Logger;
}

/** An environment's last good snapshot, in a file under `data_dir`. */
export class SnapshotFile implements DiskCopy {
  readonly #file: BackupFile;
  readonly #context: SnapshotFileContext;
  #saved: Snapshot | undefined;

  constructor(file: BackupFile, context: SnapshotFileContext) {
    this.#file = file;
    this.#context = context;
  }

  async load(): Promise<CompiledSnapshot | undefined> {
    const { limits, credential, log } = this.#context;
    try {
      const bytes = await this.#file.read();
      if (!bytes) return undefined;
      const compiled = await compileStored(bytes, flagrelayEncoding, limits);
      const found = compiled.snapshot.credential;
      if (credential && found && found !== credential) {
        log.warn(
          `${this.#file.path} is ignored: its flags came with another credential, or from another cache`,
        );
        return undefined;
      }
      this.#saved = compiled.snapshot;
      return compiled;
    } catch (error) {
      log.error(`${this.#file.path} is ignored: ${getErrorMessage(error)}`);
      return undefined;
    }
  }

  save(snapshot: Snapshot): void {
    if (this.#saved && isUpToDate(this.#saved, snapshot)) return;
    this.#saved = snapshot;
    this.#file.save(() => flagrelayEncoding.encode(snapshot));
  }
}

function isUpToDate(saved: Snapshot, snapshot: Snapshot): boolean {
  return (
    sameContent(saved, snapshot) &&
    saved.credential === snapshot.credential &&
    Math.abs(snapshot.fetchedAt - saved.fetchedAt) < renewAfterMs
  );
}
