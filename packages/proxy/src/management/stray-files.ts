// The managed document of a flag file is named after the file's path, which changes when
// the options folder moves. This finds such a managed document again.
import { existsSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import {
  decodeManaged,
  type ManagedDocument,
  type DocumentOwner,
} from './managed-document.ts';

/** A managed document in `data_dir` whose name belongs to no environment. */
export interface StrayFile {
  readonly path: string;
  readonly managed: ManagedDocument;
  readonly owner: DocumentOwner | undefined;
}

export async function findStrayFiles(
  folder: string,
  namesInUse: ReadonlySet<string>,
): Promise<StrayFile[]> {
  const strays: StrayFile[] = [];
  for (const name of await readdir(folder).catch(() => [])) {
    if (!name.endsWith('.json') || namesInUse.has(name)) continue;
    const path = join(folder, name);
    const found = await readFile(path)
      .then(decodeManaged)
      .catch(() => undefined);
    if (found && !found.owner?.store) strays.push({ path, ...found });
  }
  return strays;
}

export interface Claimant {
  readonly id: string;
  /** Whether its file, and no other environment's, has the flags of a managed document. */
  readonly hasSameFlags: (managed: ManagedDocument) => boolean;
}

/** The one stray that is an environment's, if that is beyond doubt. */
export function findOwnFile(
  strays: readonly StrayFile[],
  { id, hasSameFlags }: Claimant,
): StrayFile | undefined {
  const [only, another] = strays.filter(({ managed, owner }) => {
    if (!owner) return hasSameFlags(managed);
    const isFileGone = owner.path !== undefined && !existsSync(owner.path);
    return owner.environment === id && (isFileGone || hasSameFlags(managed));
  });
  return another ? undefined : only;
}
