import { isObject } from '@flagrelay/core';
import { z } from 'zod';
import { httpUrl, key } from '../../options/fields.ts';
import {
  appendPath,
  listSecrets,
  splitAddress,
} from '../../sources/address.ts';
import { download } from '../../sources/download.ts';
import {
  impliedFormat,
  type Source,
  type SourceContext,
  type SourceDescriptor,
} from '../../sources/source.ts';

const schema = z.strictObject({
  type: z.literal('goff'),
  url: httpUrl.describe("The address of GO Feature Flag's relay."),
  key: key.optional().describe('Its API key, if it asks for one.'),
  format: impliedFormat('goff'),
});

/** GO Feature Flag's relay, asked as its in-process providers ask it. */
export const goffSource: SourceDescriptor<typeof schema> = {
  type: 'goff',
  options: schema,
  location: 'remote',
  sdkKey: ({ key }) => key,
  identity: ({ url }) => ({ url: splitAddress(url).place }),
  credential: ({ url, key }) => listSecrets(url, key),
  create,
};

function create(
  { url, key }: z.output<typeof schema>,
  context: SourceContext,
): Source {
  const request = {
    url: appendPath(url, '/v1/flag/configuration').href,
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
      return { parsed: whole, etag, format: 'goff' };
    },
  };
}
