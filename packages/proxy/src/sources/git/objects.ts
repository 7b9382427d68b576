import { fetchedRef } from './fetch.ts';
import { runGit, type Session } from './run.ts';

/** Something at a path of the fetched commit. */
export interface TreeEntry {
  readonly path: string;
  /** `blob`, `tree`, `link`, or git's word for why there is nothing. */
  readonly type: string;
  readonly hash: string;
  readonly size: number;
}

/** Everything under a tree, at any depth. Links are not followed. */
export async function listTree(
  session: Session,
  tree: TreeEntry,
): Promise<TreeEntry[]> {
  const listing = await runGit(session, ['ls-tree', '-rzl', tree.hash]);
  const prefix = tree.path === '' ? '' : `${tree.path}/`;
  const rows = listing
    .toString()
    .matchAll(/(\d+) (\w+) (\w+) +(\S+)\t([^\0]*)\0/g);
  return Array.from(
    rows,
    ([, mode, type = '', hash = '', size, name = '']) => ({
      path: prefix + name,
      type: mode === '120000' ? 'link' : type,
      hash,
      size: Number(size),
    }),
  );
}

/** Finds what paths lead to. git follows links only while they stay inside. */
export async function resolvePaths(
  session: Session,
  paths: readonly string[],
): Promise<TreeEntry[]> {
  if (paths.length === 0) return [];
  const command = ['cat-file', '--batch-check', '--follow-symlinks'];
  const input = paths.map((path) => `${fetchedRef}:${path}\n`).join('');
  const answers = new Answers(await runGit(session, command, { input }));
  return paths.map((path) => {
    const line = answers.line();
    const [, hash, type = '', size] = /^(\w+) (\w+) (\d+)$/.exec(line) ?? [];
    if (hash) return { path, type, hash, size: Number(size) };
    const [, cause = 'missing', length] = /^(\w+) (\d+)$/.exec(line) ?? [];
    if (length) answers.bytes(Number(length));
    return { path, type: cause, hash: '', size: 0 };
  });
}

/** The content of files, in their order. */
export async function readBlobs(
  session: Session,
  blobs: readonly TreeEntry[],
): Promise<{ name: string; bytes: Buffer }[]> {
  const input = blobs.map(({ hash }) => `${hash}\n`).join('');
  const output = await runGit(session, ['cat-file', '--batch'], { input });
  const answers = new Answers(output);
  return blobs.map(({ path, size }) => {
    answers.line();
    return { name: path, bytes: answers.bytes(size) };
  });
}

/** Reads the output of `git cat-file`, in which each piece ends a line. */
class Answers {
  #rest: Buffer;

  constructor(output: Buffer) {
    this.#rest = output;
  }

  line(): string {
    return this.bytes(this.#rest.indexOf('\n')).toString();
  }

  bytes(count: number): Buffer {
    const fragment = this.#rest.subarray(0, count);
    this.#rest = this.#rest.subarray(count + 1);
    return fragment;
  }
}
