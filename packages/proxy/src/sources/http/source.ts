import { compileSnapshot } from '../../environments/snapshot.ts';
import type { Source } from '../source.ts';
import type { SourceOf } from '../../options/source.ts';
import type { SourceContext } from '../context.ts';
import { download } from '../download.ts';

/** A document at a URL. */
export function httpSource(
  { url, headers, format }: Omit<SourceOf<'http'>, 'type'>,
  context: SourceContext,
  refusedHint = '; check source.url and source.headers',
): Source {
  return {
    async fetch(current, signal) {
      const request = { url, headers, refusedHint };
      const fetched = await download(request, current, signal, context);
      return (
        fetched &&
        compileSnapshot(fetched.parsed, { format, etag: fetched.etag })
      );
    },
  };
}
