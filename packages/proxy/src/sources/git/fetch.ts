import { didYouMean } from '@flagrelay/core';
import { getErrorMessage } from '../../errors.ts';
import type { Setting } from './remote.ts';
import { runGit, type Session } from './run.ts';

/** What a `ref` stands for on the server. */
export interface Revision {
  /** The full name of a ref, or a commit's hash. */
  readonly name: string;
  readonly hash: string;
}

/** The local name of what was fetched. */
export const fetchedRef = 'refs/flagrelay/fetched';

const fullHash = /^(?:[\da-f]{40}|[\da-f]{64})$/;

/** Asks the server where `ref` points, which transfers no content. */
export async function findRevision(
  session: Session,
  ref: string,
): Promise<Revision> {
  if (fullHash.test(ref)) return { name: ref, hash: ref };
  const isFull = ref === 'HEAD' || ref.startsWith('refs/');
  // Hosts keep a ref for every pull request, so leave those out where possible.
  const only = isFull ? [] : ['--heads', '--tags'];
  const listing = await runGit(session, ['ls-remote', ...only, 'origin']);
  const hashes = new Map<string, string>();
  for (const line of listing.toString().split('\n')) {
    const [hash = '', name = ''] = line.split('\t');
    if (fullHash.test(hash)) hashes.set(name, hash);
  }
  const names = isFull ? [ref] : [`refs/heads/${ref}`, `refs/tags/${ref}`];
  for (const name of names) {
    const hash = hashes.get(name);
    if (hash) return { name, hash };
  }
  const known = [...hashes.keys()].map((name) =>
    name.replace(/^refs\/(?:heads|tags)\//, ''),
  );
  const lacking =
    ref === 'HEAD'
      ? 'default branch. Set source.ref.'
      : `branch or tag "${ref}".${didYouMean(ref, known)}`;
  throw new Error(`the repository ${session.remote.name} has no ${lacking}`);
}

/**
 * Fetches one commit, without its history, into the session's empty folder.
 * Resolves to the hash that arrived, as the ref may have moved meanwhile.
 */
export async function fetchRevision(
  session: Session,
  { name, hash }: Revision,
): Promise<string> {
  const format = `--object-format=${hash.length === 64 ? 'sha256' : 'sha1'}`;
  await runGit(session, ['init', '--quiet', '--bare', '--template=', format]);
  const fetch = ['fetch', '--quiet', '--no-tags', '--no-recurse-submodules'];
  const settings: Setting[] = [
    ['remote.origin.fetch', `+${name}:${fetchedRef}`],
  ];
  try {
    await runGit(session, [...fetch, '--depth=1', 'origin'], { settings });
  } catch (error) {
    // A repository on a static file server can only be fetched whole.
    if (!getErrorMessage(error).includes('does not support shallow'))
      throw error;
    await runGit(session, [...fetch, 'origin'], { settings });
  }
  return (await runGit(session, ['rev-parse', fetchedRef])).toString().trim();
}
