import { z } from 'zod';
import { httpUrl, key } from '../../options/fields.ts';
import { listSecrets, splitAddress } from '../../sources/address.ts';
import { download, type Download } from '../../sources/download.ts';
import { impliedFormat, type SourceDescriptor } from '../../sources/source.ts';

const schema = z.strictObject({
  type: z.literal('launchdarkly'),
  key: key.describe('A server-side SDK key.'),
  base_url: httpUrl
    .default('https://sdk.launchdarkly.com')
    .describe('Where to poll.'),
  format: impliedFormat('launchdarkly'),
});

/** LaunchDarkly's polling endpoint, or anything that serves its path. */
export const launchdarklySource: SourceDescriptor<typeof schema> = {
  type: 'launchdarkly',
  options: schema,
  location: 'remote',
  sdkKey: ({ key }) => key,
  identity: ({ base_url }) => ({ base_url: splitAddress(base_url).place }),
  credential: ({ base_url, key }) => listSecrets(base_url, key),
  create({ key, base_url }, context) {
    const request: Download = {
      url: `${base_url.replace(/\/+$/, '')}/sdk/latest-all`,
      headers: { authorization: key },
      format: 'launchdarkly',
      refusedHint: '; check that source.key is a server-side SDK key',
    };
    return {
      fetch: (current, signal) => download(request, current, signal, context),
    };
  },
};
