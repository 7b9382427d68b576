import { isObject } from '@flagrelay/core';
import type { ActiveSnapshot } from '../../environments/environment.ts';
import { memoize } from '../../memoize.ts';
import { encodedJson } from '../../server/http/reply.ts';
import type { Route } from '../../server/http/route.ts';
import { vendorDocument, requireVendorSnapshot } from '../document-route.ts';

const expandOnce = memoize(expandFlagValues);

/** What LaunchDarkly's server SDKs poll. */
export const pollingRoute: Route = {
  method: 'GET',
  path: '/sdk/latest-all',
  handle(request) {
    const apiKey = request.header('authorization');
    const principal = request.authorize({ vendor: 'launchdarkly', apiKey });
    const reply = vendorDocument(request, principal, 'launchdarkly');
    const body = expandOnce(requireVendorSnapshot(principal, 'launchdarkly'));
    return body && reply.status === 200
      ? encodedJson(body, 200, reply.headers)
      : reply;
  },
};

/** SDKs read `flagValues` only from files, so write them out as whole flags. */
function expandFlagValues({ snapshot }: ActiveSnapshot): Buffer | null {
  if (!snapshot.text.includes('"flagValues"')) return null;
  const document: unknown = JSON.parse(snapshot.text);
  if (!isObject(document) || !isObject(document.flagValues)) return null;
  const constants = Object.entries(document.flagValues).map(
    ([key, value]): [string, object] => [
      key,
      {
        key,
        version: 1,
        on: true,
        variations: [value],
        fallthrough: { variation: 0 },
      },
    ],
  );
  const flags = {
    ...Object.fromEntries(constants),
    ...(isObject(document.flags) && document.flags),
  };
  return Buffer.from(
    JSON.stringify({ flags, segments: document.segments ?? {} }),
  );
}
