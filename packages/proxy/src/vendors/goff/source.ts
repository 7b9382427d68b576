import { isObject } from '@flagrelay/core';
import { compileSnapshot } from '../../environments/snapshot.ts';
import type { Source } from '../../sources/source.ts';
import type { SourceOf } from '../../options/source.ts';
import type { SourceContext } from '../../sources/context.ts';
import { download } from '../../sources/download.ts';

/** GO Feature Flag's relay, asked as its in-process providers ask it. */
export function goffSource(
  { url, key }: SourceOf<'goff'>,
  context: SourceContext,
): Source {
  const address = new URL(url);
  address.pathname = `${address.pathname.replace(/\/+$/, '')}/v1/flag/configuration`;
  const request = {
    url: address.href,
    // Only its newer releases read X-API-Key.
    headers: {
      'content-type': 'application/json',
      ...(key !== undefined && { authorization: `Bearer ${key}` }),
    },
    body: '{"flags":[]}',
    refusedHint: '; check source.url and source.key',
  };

  return {
    async fetch(current, signal) {
      const fetched = await download(request, current, signal, context);
      if (!fetched) return undefined;
      const { parsed, etag } = fetched;
      const { value, locator } = parsed;
      // It leaves out "flags" when it has none.
      const hasNone =
        isObject(value) &&
        Object.keys(value).every((it) => it === 'evaluationContextEnrichment');
      const whole = hasNone
        ? { value: { flags: {}, ...value }, locator }
        : parsed;
      return compileSnapshot(whole, { format: 'goff', etag });
    },
  };
}
