import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { fingerprint } from '../../digest.ts';
import { DocumentTooLargeError } from '../../documents/heap-limit.ts';
import { InputError } from '../../documents/input-error.ts';
import { parseContent } from '../../documents/read.ts';
import { listSecrets, splitAddress } from '../address.ts';
import { FailureCache } from '../failure-cache.ts';
import {
  anyFormat,
  type Source,
  type SourceContext,
  type SourceDescriptor,
  type SourceSnapshot,
} from '../source.ts';
import { readCommit } from './content.ts';
import { fetchRevision, findRevision } from './fetch.ts';
import { gitFields } from './options.ts';
import { describeRemote } from './remote.ts';
import type { Session } from './run.ts';

/** Room for lists of refs and files, beside the document itself. */
const listingBytes = 64 * 1024 * 1024;

const schema = z.strictObject({
  type: z.literal('git'),
  ...gitFields,
  format: anyFormat,
});

/**
 * A file or folder in a git repository. Each fetch starts from an empty folder,
 * so rewritten history is followed like any other push, and nothing is left on
 * disk in between.
 */
export const gitSource: SourceDescriptor<typeof schema> = {
  type: 'git',
  options: schema,
  location: 'remote',
  identity: ({ url, ref, path }) => ({
    url: splitAddress(url).place,
    ref,
    path,
  }),
  credential: ({ url }) => listSecrets(url),
  create,
};

function create(
  { url, ref, path, format }: z.output<typeof schema>,
  { limits, proxyUrl }: SourceContext,
): Source {
  const remote = describeRemote(url, proxyUrl);
  const failures = new FailureCache();
  /** The commit that was read last, and the ETag of its flags. */
  let last: { hash: string; etag: string } | undefined;

  async function update(
    session: Session,
    current: string | undefined,
  ): Promise<SourceSnapshot | undefined> {
    const revision = await findRevision(session, ref);
    if (revision.hash === last?.hash && last.etag === current) return undefined;
    failures.check(revision.hash);
    const hash = await fetchRevision(session, revision);
    const recordFailure = (error: unknown): unknown =>
      failures.record(hash, addCommit(error, `${ref} at ${hash.slice(0, 12)}`));
    try {
      const content = await readCommit(session, path, limits);
      // Commits that leave the flags alone are no change.
      const parts = content.files.flatMap(({ name, bytes }) => [name, bytes]);
      const etag = `"${fingerprint(...parts)}"`;
      last = { hash, etag };
      if (etag === current) return undefined;
      const parsed = await parseContent(content, limits, format);
      return { parsed, etag, format, onCompileError: recordFailure };
    } catch (error) {
      throw recordFailure(error);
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

/** A line number is of no use without the commit that it refers to. */
function addCommit(error: unknown, commit: string): unknown {
  if (!(error instanceof InputError)) return error;
  const problems = error.problems.map((problem) => ({
    ...problem,
    message: `${problem.message} (${commit})`,
  }));
  return error instanceof DocumentTooLargeError
    ? new DocumentTooLargeError(...problems)
    : new InputError(...problems);
}
