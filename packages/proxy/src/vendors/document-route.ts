import type { FormatName } from '@flagrelay/core';
import type { ActiveSnapshot } from '../environments/environment.ts';
import { requireServerKey, type Principal } from '../environments/principal.ts';
import { memoize } from '../memoize.ts';
import { RequestError } from '../request-error.ts';
import { encodedJson, type Reply } from '../server/http/reply.ts';
import type { RequestContext } from '../server/http/request-context.ts';

const getBytes = memoize(({ snapshot }: ActiveSnapshot) =>
  Buffer.from(snapshot.text),
);

/** The snapshot behind a vendor's route. It must be in that vendor's format. */
export function requireVendorSnapshot(
  principal: Principal,
  format: FormatName,
): ActiveSnapshot {
  const { environment } = principal;
  if (!environment.options.public_rules) requireServerKey(principal);
  const active = environment.requireSnapshot();
  if (active.snapshot.format === format) return active;
  throw new RequestError(
    'not-found',
    `the environment "${environment.id}" is in the ${active.snapshot.format} format, and this route serves only ${format} documents.`,
  );
}

/** An environment's document, unchanged, for that vendor's own SDKs. */
export function vendorDocument(
  request: RequestContext,
  principal: Principal,
  format: FormatName,
  heldEtag?: string,
): Reply {
  const active = requireVendorSnapshot(principal, format);
  const { etag } = active.snapshot;
  const isPrivate = principal.key !== undefined;
  const headers = {
    ETag: etag,
    'Cache-Control': `${isPrivate ? 'private, ' : ''}max-age=0, must-revalidate`,
  };
  const unchanged = request.notModified(etag, heldEtag);
  return unchanged
    ? { ...unchanged, headers }
    : encodedJson(getBytes(active), 200, headers);
}
