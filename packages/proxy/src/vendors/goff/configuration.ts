import { isObject } from '@flagrelay/core';
import { fingerprint } from '../../digest.ts';
import type { ActiveSnapshot } from '../../environments/environment.ts';
import { Refusal } from '../../request-error.ts';
import { memoize } from '../../memoize.ts';
import type { Call } from '../../server/http/request-context.ts';
import { encodedJson, json, type Reply } from '../../server/http/reply.ts';
import { vendorRelease } from '../document-route.ts';
import { configurationOf, keysIn, vendor } from './protocol.ts';

/** `POST /v1/flag/configuration`: the flags, for in-process providers. */
export async function sendConfiguration(call: Call): Promise<Reply> {
  const grant = call.admit({ vendor });
  const request = call.parse(await call.body()) ?? {};
  const listed = isObject(request) && (request.flags ?? []);
  if (!Array.isArray(listed)) {
    throw new Refusal(
      'malformed',
      'the body must be {"flags": […]}, or empty.',
    );
  }
  const release = vendorRelease(grant, vendor);
  const wanted = keysIn(listed);
  const { body, etag } = wanted ? encode(release, wanted) : encodeAll(release);
  return (
    call.notModified(etag) ??
    encodedJson(body, 200, {
      ETag: etag,
      'Last-Modified': new Date(release.snapshot.fetchedAt).toUTCString(),
    })
  );
}

/** `/v1/flag/change`: hashes, which providers poll to know when to drop caches. */
export function sendHashes(call: Call): Reply {
  const { environment, audience } = call.admit({ vendor });
  const release = environment.ready();
  const etag = `"${environment.revision}"`;
  const unchanged = call.notModified(etag);
  if (unchanged) return unchanged;
  // In other formats, a flag also changes with its segments and prerequisites.
  const { flags } = configurationOf(release);
  const hashes = release.views[audience].keys.map(
    (key) => [key, hashOf(flags.get(key) ?? release.id)] as const,
  );
  return json({ hash: hashOf(etag), flags: Object.fromEntries(hashes) }, 200, {
    ETag: etag,
    'Cache-Control': 'private, no-cache',
  });
}

function encode(
  release: ActiveSnapshot,
  wanted?: ReadonlySet<unknown>,
): { body: Buffer; etag: string } {
  const { flags, enrichment } = configurationOf(release);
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
function hashOf(value: unknown): number {
  return parseInt(fingerprint(JSON.stringify(value)).slice(0, 8), 16);
}
