import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fingerprint } from '../../digest.ts';
import { DocumentTooLargeError } from '../../documents/heap-limit.ts';
import { InputError } from '../../documents/input-error.ts';
import { parseContent } from '../../documents/read.ts';
import {
  compileSnapshot,
  type CompiledSnapshot,
} from '../../environments/snapshot.ts';
import type { Source } from '../source.ts';
import type { SourceOf } from '../../options/source.ts';
import type { SourceContext } from '../context.ts';
import { FailureCache } from '../failure-cache.ts';
import { readCommit } from './content.ts';
import { fetchRevision, findRevision } from './fetch.ts';
import { describeRemote } from './remote.ts';
import type { Session } from './run.ts';

/** Room for lists of refs and files, beside the document itself. */
const listingBytes = 64 * 1024 * 1024;

/**
 * A file or folder in a git repository. Each fetch starts from an empty folder,
 * so rewritten history is followed like any other push, and nothing is left on
 * disk in between.
 */
export function gitSource(
  { url, ref, path, format }: SourceOf<'git'>,
  { limits, proxyUrl }: SourceContext,
): Source {
  const remote = describeRemote(url, proxyUrl);
  const failures = new FailureCache();
  /** The commit that was read last, and the ETag of its flags. */
  let last: { hash: string; etag: string } | undefined;

  async function update(
    session: Session,
    current: string | undefined,
  ): Promise<CompiledSnapshot | undefined> {
    const revision = await findRevision(session, ref);
    if (revision.hash === last?.hash && last.etag === current) return undefined;
    failures.check(revision.hash);
    const hash = await fetchRevision(session, revision);
    try {
      const content = await readCommit(session, path, limits);
      // Commits that leave the flags alone are no change.
      const parts = content.files.flatMap(({ name, bytes }) => [name, bytes]);
      const etag = `"${fingerprint(...parts)}"`;
      last = { hash, etag };
      if (etag === current) return undefined;
      return compileSnapshot(await parseContent(content, limits), {
        format,
        etag,
      });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const commit = ` (${ref} at ${hash.slice(0, 12)})`;
      const problems = error.problems.map((problem) => ({
        ...problem,
        message: problem.message + commit,
      }));
      const placed =
        error instanceof DocumentTooLargeError
          ? new DocumentTooLargeError(...problems)
          : new InputError(...problems);
      failures.record(hash, placed);
      throw placed;
    }
  }

  return {
    async fetch(current, signal) {
      const folder = await mkdtemp(join(tmpdir(), 'flagrelay-git-'));
      const timeoutMs = limits.upstream_timeout * 1000;
      const maxBytes = limits.document_bytes + listingBytes;
      try {
        const session = { folder, remote, timeoutMs, maxBytes, signal };
        return await update(session, current?.etag);
      } finally {
        await rm(folder, { recursive: true, force: true, maxRetries: 3 });
      }
    },
  };
}
