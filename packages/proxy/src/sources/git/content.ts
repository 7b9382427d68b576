import { posix } from 'node:path';
import { InputError } from '../../documents/input-error.ts';
import { findSyntaxByName } from '../../documents/parse.ts';
import type { Content } from '../../documents/read.ts';
import type { DocumentLimits } from '../../documents/syntax.ts';
import {
  listTree,
  readBlobs,
  resolvePaths,
  type TreeEntry,
} from './objects.ts';
import type { Session } from './run.ts';

const maxLinkedFolders = 100;

const causes = new Map([
  ['symlink', 'this symbolic link leads out of the repository.'],
  ['dangling', 'this symbolic link leads nowhere.'],
  ['loop', 'its symbolic links form a loop.'],
]);

function unreadable({ path, type }: TreeEntry): InputError {
  const message =
    causes.get(type) ?? 'there is no such file or folder in the repository.';
  return new InputError({ file: path, message });
}

/**
 * Reads a file or folder of the fetched commit, straight from git's objects.
 * Nothing is checked out, so no link can reach this machine's files and no
 * filter runs. Throws `InputError` for what the commit is to blame for.
 */
export async function readCommit(
  session: Session,
  path: string,
  limits: DocumentLimits,
): Promise<Content> {
  const name = posix.normalize(path).replace(/\/$/, '');
  const [root] = await resolvePaths(session, [name === '.' ? '' : name]);
  const isFolder = root?.type === 'tree';
  const found = isFolder
    ? await findDocuments(session, root)
    : root
      ? [root]
      : [];

  let total = 0;
  for (const entry of found) {
    if (entry.type !== 'blob') throw unreadable(entry);
    if ((total += entry.size) > limits.document_bytes) {
      const message = `the document is over ${limits.document_bytes} bytes (limits.document_bytes).`;
      throw new InputError({ file: entry.path, message });
    }
  }
  return { name, isFolder, files: await readBlobs(session, found) };
}

/** Chooses the same files as a `file` source does in a folder. */
async function findDocuments(
  session: Session,
  root: TreeEntry,
): Promise<TreeEntry[]> {
  const documents: TreeEntry[] = [];
  const trees = new Map([[root.hash, root]]);
  for (const tree of trees.values()) {
    const entries = (await listTree(session, tree)).filter(
      ({ path }) => !isSkipped(posix.relative(tree.path, path)),
    );
    const links = entries.filter(({ type }) => type === 'link');
    const targets = await resolvePaths(
      session,
      links.map(({ path }) => path),
    );
    const blobs = entries.filter(({ type }) => type === 'blob');
    for (const entry of [...blobs, ...targets]) {
      if (entry.type !== 'tree') {
        if (findSyntaxByName(entry.path)) documents.push(entry);
      } else if (!trees.has(entry.hash)) {
        trees.set(entry.hash, entry);
      }
    }
    if (trees.size > maxLinkedFolders) {
      const message = `this folder has over ${maxLinkedFolders} links to folders.`;
      throw new InputError({ file: root.path || '.', message });
    }
  }
  return documents;
}

/** A line break in a name would start another request to `git cat-file`. */
function isSkipped(path: string): boolean {
  return /(?:^|\/)(?:\.|node_modules\/)|[\r\n]/.test(path);
}
