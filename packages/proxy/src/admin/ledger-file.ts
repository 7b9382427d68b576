import { mkdir, readFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { writeAtomically } from '../atomic-write.ts';
import { codeOf, messageOf } from '../errors.ts';
import { decodeLedger, encodeLedger, type Ledger } from './ledger.ts';

/** A node's own copy of a ledger: in memory, and on disk if there is a `data_dir`. */
export class LedgerFile {
  readonly #path: string | undefined;
  #held: Ledger | undefined;

  constructor(path: string | undefined) {
    this.#path = path;
  }

  async load(): Promise<Ledger | undefined> {
    if (this.#held || this.#path === undefined) return this.#held;
    try {
      return (this.#held = decodeLedger(await readFile(this.#path)));
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return undefined;
      // Starting anew would overwrite the history and the webhooks.
      throw new Error(
        `cannot read ${this.#path}: ${messageOf(error)}. Repair or remove it`,
        { cause: error },
      );
    }
  }

  async save(ledger: Ledger): Promise<void> {
    if (ledger === this.#held) return;
    if (this.#path !== undefined) {
      await mkdir(dirname(this.#path), { recursive: true, mode: 0o700 });
      await writeAtomically(this.#path, encodeLedger(ledger));
    }
    this.#held = ledger;
  }
}
