import { isObject } from '@flagrelay/core';
import { fingerprint } from '../../digest.ts';
import type { ActiveSnapshot } from '../../environments/environment.ts';
import { memoize } from '../../memoize.ts';
import { RequestError } from '../../request-error.ts';
import { encodedJson, json, type Reply } from '../../server/http/reply.ts';
import type { RequestContext } from '../../server/http/request-context.ts';
import { requireVendorSnapshot } from '../document-route.ts';
import { getConfiguration, parseFlagList, vendor } from './protocol.ts';

/** `POST /v1/flag/configuration`: the flags, for in-process providers. */
export async function sendConfiguration(
  request: RequestContext,
): Promise<Reply> {
  const principal = request.authorize({ vendor });
  const asked = request.parse(await request.body()) ?? {};
  const listed = isObject(asked) && (asked.flags ?? []);
  if (!Array.isArray(listed)) {
    throw new RequestError(
      'malformed',
      'the body must be {"flags": […]}, or empty.',
    );
  }
  const active = requireVendorSnapshot(principal, vendor);
  const wanted = parseFlagList(listed);
  const { body, etag } = wanted ? encode(active, wanted) : encodeAll(active);
  return (
    request.notModified(etag) ??
    encodedJson(body, 200, {
      ETag: etag,
      'Last-Modified': new Date(active.snapshot.fetchedAt).toUTCString(),
    })
  );
}

/** `/v1/flag/change`: hashes, which providers poll to know when to drop caches. */
export function sendHashes(request: RequestContext): Reply {
  const { environment, audience } = request.authorize({ vendor });
  const active = environment.requireSnapshot();
  const etag = `"${environment.revision}"`;
  const unchanged = request.notModified(etag);
  if (unchanged) return unchanged;
  // In other formats, a flag also changes with its segments and prerequisites.
  const { flags } = getConfiguration(active);
  const hashes = active.views[audience].keys.map(
    (key) => [key, hashValue(flags.get(key) ?? active.id)] as const,
  );
  return json(
    { hash: hashValue(etag), flags: Object.fromEntries(hashes) },
    200,
    {
      ETag: etag,
      'Cache-Control': 'private, no-cache',
    },
  );
}

function encode(
  active: ActiveSnapshot,
  wanted?: ReadonlySet<unknown>,
): { body: Buffer; etag: string } {
  const { flags, enrichment } = getConfiguration(active);
  const text = JSON.stringify({
    flags: Object.fromEntries(
      [...flags].filter(([key]) => wanted?.has(key) ?? true),
    ),
    ...(Object.keys(enrichment).length > 0 && {
      evaluationContextEnrichment: enrichment,
    }),
  });
  return { body: Buffer.from(text), etag: `"${fingerprint(text)}"` };
}

const encodeAll = memoize(encode);

/** Thirty-two bits, as providers expect. */
function hashValue(value: unknown): number {
  return parseInt(fingerprint(JSON.stringify(value)).slice(0, 8), 16);
}
