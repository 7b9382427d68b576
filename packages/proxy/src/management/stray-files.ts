// The ledger of a flag file is named after the file's path, which changes when
// the options folder moves. This finds such a ledger again.
import { existsSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import {
  decodeLedger,
  type Ledger,
  type LedgerOwner,
} from './managed-document.ts';

/** A ledger in `data_dir` whose name belongs to no environment. */
export interface StrayLedger {
  readonly path: string;
  readonly ledger: Ledger;
  readonly owner: LedgerOwner | undefined;
}

export async function findStrayLedgers(
  folder: string,
  namesInUse: ReadonlySet<string>,
): Promise<StrayLedger[]> {
  const strays: StrayLedger[] = [];
  for (const name of await readdir(folder).catch(() => [])) {
    if (!name.endsWith('.json') || namesInUse.has(name)) continue;
    const path = join(folder, name);
    const found = await readFile(path)
      .then(decodeLedger)
      .catch(() => undefined);
    if (found && !found.owner?.store) strays.push({ path, ...found });
  }
  return strays;
}

export interface Claimant {
  readonly id: string;
  /** Whether its file, and no other environment's, has the flags of a ledger. */
  readonly hasFlagsOf: (ledger: Ledger) => boolean;
}

/** The one stray that is an environment's, if that is beyond doubt. */
export function findOwnLedger(
  strays: readonly StrayLedger[],
  { id, hasFlagsOf }: Claimant,
): StrayLedger | undefined {
  const [only, another] = strays.filter(({ ledger, owner }) => {
    if (!owner) return hasFlagsOf(ledger);
    const isFileGone = owner.path !== undefined && !existsSync(owner.path);
    return owner.environment === id && (isFileGone || hasFlagsOf(ledger));
  });
  return another ? undefined : only;
}
