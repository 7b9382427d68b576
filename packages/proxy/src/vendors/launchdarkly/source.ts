import type { Source } from '../../sources/source.ts';
import type { SourceOf } from '../../options/source.ts';
import type { SourceContext } from '../../sources/context.ts';
import { httpSource } from '../../sources/http/source.ts';

/** LaunchDarkly's polling endpoint, or anything that serves its path. */
export function launchdarklySource(
  { key, base_url }: SourceOf<'launchdarkly'>,
  context: SourceContext,
): Source {
  const url = `${base_url.replace(/\/+$/, '')}/sdk/latest-all`;
  const headers = { authorization: key };
  return httpSource(
    { url, headers, format: 'launchdarkly' },
    context,
    '; check that source.key is a server-side SDK key',
  );
}
