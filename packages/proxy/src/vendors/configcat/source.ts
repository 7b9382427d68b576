import { isObject, type JsonValue } from '@flagrelay/core';
import { z } from 'zod';
import { httpUrl, key } from '../../options/fields.ts';
import { download } from '../../sources/download.ts';
import {
  impliedFormat,
  type Source,
  type SourceContext,
  type SourceDescriptor,
} from '../../sources/source.ts';
import { buildConfigcatKey, configcatEncoding } from './cache-entry.ts';

const cdns = {
  global: 'https://cdn-global.configcat.com',
  eu: 'https://cdn-eu.configcat.com',
};

/** What a config's preferences say about the address that they name. */
const redirect = { nextTime: 0, should: 1, force: 2 };

const maxFetches = 3;

export const configcatFields = {
  key: key.describe('The SDK key.'),
  base_url: httpUrl.optional().describe("Replaces ConfigCat's CDN."),
  data_governance: z
    .enum(['global', 'eu'])
    .default('global')
    .describe('Which CDN to ask first.'),
};

const schema = z.strictObject({
  type: z.literal('configcat'),
  ...configcatFields,
  format: impliedFormat('configcat'),
});

/** ConfigCat's CDN, or anything that serves its paths. */
export const configcatSource: SourceDescriptor<typeof schema> = {
  type: 'configcat',
  options: schema,
  location: 'remote',
  sdkKey: ({ key }) => key,
  // The cache key is made from the SDK key alone, so no credential is left out.
  identity: () => ({}),
  cacheEntry: { key: buildConfigcatKey, encoding: configcatEncoding },
  create,
};

function create(
  options: z.output<typeof schema>,
  context: SourceContext,
): Source {
  const isCustom = options.base_url !== undefined;
  let baseUrl = trimSlashes(options.base_url ?? cdns[options.data_governance]);

  return {
    async fetch(current, signal) {
      for (let count = 0; count < maxFetches; count++) {
        const request = {
          url: `${baseUrl}/configuration-files/${options.key}/config_v6.json`,
          refusedHint: '; check the SDK key',
        };
        const fetched = await download(request, current, signal, context);
        if (!fetched) return undefined;
        const { parsed, etag } = fetched;
        const { url = baseUrl, mode, hasFlags } = readPreferences(parsed.value);

        if (url !== baseUrl && (!isCustom || mode === redirect.force)) {
          baseUrl = url;
          if (mode === redirect.should) {
            context.log.warn(
              'data_governance differs from the preference on the ConfigCat Dashboard',
            );
          }
          if (mode !== redirect.nextTime) continue;
        } else if (url !== baseUrl && mode === redirect.should && !hasFlags) {
          // Serving this signpost as a config would remove every flag.
          throw new Error(
            `the config is kept at ${new URL(url).origin}, for data governance. Point base_url there.`,
          );
        }
        return { parsed, etag, format: 'configcat' };
      }
      throw new Error('the data governance redirects form a loop');
    },
  };
}

function readPreferences(config: JsonValue): {
  url?: string;
  mode?: JsonValue;
  hasFlags?: boolean;
} {
  if (!isObject(config) || !isObject(config.p)) return {};
  const { u: url, r: mode = redirect.nextTime } = config.p;
  if (typeof url !== 'string' || !URL.canParse(url)) return {};
  const hasFlags = isObject(config.f) && Object.keys(config.f).length > 0;
  return { url: trimSlashes(url), mode, hasFlags };
}

function trimSlashes(url: string): string {
  return url.replace(/\/+$/, '');
}
