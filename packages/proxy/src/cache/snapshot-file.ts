import { readdir, readFile, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { Logger } from 'pino';
import { writeAtomically } from '../atomic-write.ts';
import type { DocumentLimits } from '../documents/syntax.ts';
import type { Disk } from '../environments/holding.ts';
import {
  sameContent,
  type Loaded,
  type Snapshot,
} from '../environments/snapshot.ts';
import { codeOf, messageOf } from '../errors.ts';
import { flagrelayEncoding, revive } from './encoding.ts';

/** How far the fetch time on disk may lag, to spare a write for each poll. */
const renewAfterMs = 600_000;

/** An environment's last good snapshot, in a file under `data_dir`. */
export class SnapshotFile implements Disk {
  readonly #path: string;
  readonly #limits: DocumentLimits;
  readonly #log: Logger;
  #onDisk: Snapshot | undefined;
  #wanted: Snapshot | undefined;
  #writing: Promise<void> = Promise.resolve();
  #isFailing = false;

  constructor(path: string, limits: DocumentLimits, log: Logger) {
    this.#path = path;
    this.#limits = limits;
    this.#log = log;
  }

  async load(): Promise<Loaded | undefined> {
    await this.#writing;
    try {
      await this.#removeLeftovers();
      const bytes = await readFile(this.#path);
      const loaded = revive(bytes, flagrelayEncoding, this.#limits);
      this.#onDisk = loaded.snapshot;
      return loaded;
    } catch (error) {
      this.#onDisk = undefined;
      if (codeOf(error) !== 'ENOENT') {
        this.#log.error(`${this.#path} is ignored: ${messageOf(error)}`);
      }
      return undefined;
    }
  }

  save(snapshot: Snapshot): void {
    const isQueued = this.#wanted !== undefined;
    this.#wanted = snapshot;
    if (!isQueued) this.#writing = this.#writing.then(() => this.#write());
  }

  /** Resolves once what was saved so far has been written, or has failed. */
  flush(): Promise<void> {
    return this.#writing;
  }

  async #write(): Promise<void> {
    const [snapshot, onDisk] = [this.#wanted, this.#onDisk];
    this.#wanted = undefined;
    if (!snapshot || (onDisk && standsFor(onDisk, snapshot))) return;
    try {
      await writeAtomically(this.#path, flagrelayEncoding.encode(snapshot));
      this.#onDisk = snapshot;
      if (this.#isFailing) this.#log.warn('flags are saved to disk again');
      this.#isFailing = false;
    } catch (error) {
      if (!this.#isFailing) {
        this.#log.error(`cannot save flags to disk: ${messageOf(error)}`);
      }
      this.#isFailing = true;
    }
  }

  /** What a process left behind that was killed while it wrote. */
  async #removeLeftovers(): Promise<void> {
    const folder = dirname(this.#path);
    const prefix = `${basename(this.#path)}.`;
    for (const name of await readdir(folder)) {
      if (name.startsWith(prefix) && name.endsWith('.tmp')) {
        await rm(join(folder, name), { force: true });
      }
    }
  }
}

function standsFor(onDisk: Snapshot, snapshot: Snapshot): boolean {
  return (
    sameContent(onDisk, snapshot) &&
    Math.abs(snapshot.fetchedAt - onDisk.fetchedAt) < renewAfterMs
  );
}
