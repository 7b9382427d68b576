import type { FormatName } from '@flagrelay/core';
import { requireServerKey, type Grant } from '../environments/principal.ts';
import type { ActiveSnapshot } from '../environments/environment.ts';
import { Refusal } from '../request-error.ts';
import { memoize } from '../memoize.ts';
import type { Call } from '../server/http/request-context.ts';
import { encodedJson, type Reply } from '../server/http/reply.ts';

const bytesOf = memoize(({ snapshot }: ActiveSnapshot) =>
  Buffer.from(snapshot.text),
);

/** The release behind a vendor's route. It must be in that vendor's format. */
export function vendorRelease(
  grant: Grant,
  format: FormatName,
): ActiveSnapshot {
  const { environment } = grant;
  if (!environment.options.public_rules) requireServerKey(grant);
  const release = environment.ready();
  if (release.snapshot.format === format) return release;
  throw new Refusal(
    'not-found',
    `the environment "${environment.id}" is in the ${release.snapshot.format} format, and this route serves only ${format} documents.`,
  );
}

/** An environment's document, unchanged, for that vendor's own SDKs. */
export function vendorDocument(
  call: Call,
  grant: Grant,
  format: FormatName,
  heldEtag?: string,
): Reply {
  const release = vendorRelease(grant, format);
  const { etag } = release.snapshot;
  const isPrivate = grant.key !== undefined;
  const headers = {
    ETag: etag,
    'Cache-Control': `${isPrivate ? 'private, ' : ''}max-age=0, must-revalidate`,
  };
  const unchanged = call.notModified(etag, heldEtag);
  return unchanged
    ? { ...unchanged, headers }
    : encodedJson(bytesOf(release), 200, headers);
}
