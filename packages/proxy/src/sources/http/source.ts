import { z } from 'zod';
import { headers, httpUrl } from '../../options/fields.ts';
import { listSecrets, splitAddress } from '../address.ts';
import { download } from '../download.ts';
import { anyFormat, type SourceDescriptor } from '../source.ts';

const schema = z.strictObject({
  type: z.literal('http'),
  url: httpUrl.describe('Where the document is.'),
  headers: headers.default({}).describe('Sent with each request.'),
  format: anyFormat,
});

/** A document at a URL. */
export const httpSource: SourceDescriptor<typeof schema> = {
  type: 'http',
  options: schema,
  location: 'remote',
  identity: ({ url }) => ({ url: splitAddress(url).place }),
  credential: ({ url, headers }) => [
    ...Object.entries(headers)
      .map(([name, value]) => JSON.stringify([name.toLowerCase(), value]))
      .sort(),
    ...listSecrets(url),
  ],
  create({ url, headers, format }, context) {
    const refusedHint = '; check source.url and source.headers';
    const request = { url, headers, format, refusedHint };
    return {
      fetch: (current, signal) => download(request, current, signal, context),
    };
  },
};
