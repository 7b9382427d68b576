import { isObject, type JsonObject, type JsonValue } from '@flagrelay/core';
import { z } from 'zod';
import { fingerprint } from '../../digest.ts';
import { parseFile, type Parsed } from '../../documents/parse.ts';
import { httpUrl, key } from '../../options/fields.ts';
import { unexpectedStatus } from '../../outbound/outbound.ts';
import { listSecrets, splitAddress } from '../../sources/address.ts';
import {
  impliedFormat,
  type Source,
  type SourceContext,
  type SourceDescriptor,
} from '../../sources/source.ts';

const maxPages = 10_000;

const schema = z.strictObject({
  type: z.literal('flagsmith'),
  key: key.describe('A server-side environment key.'),
  base_url: httpUrl
    .default('https://edge.api.flagsmith.com/api/v1')
    .describe("The API's address."),
  format: impliedFormat('flagsmith'),
});

/**
 * Flagsmith's environment document. Identity overrides that do not fit in it
 * follow on further pages, and an edit to those leaves the first page as it was,
 * so every poll reads them all.
 */
export const flagsmithSource: SourceDescriptor<typeof schema> = {
  type: 'flagsmith',
  options: schema,
  location: 'remote',
  sdkKey: ({ key }) => key,
  identity: ({ base_url }) => ({ base_url: splitAddress(base_url).place }),
  credential: ({ base_url, key }) => listSecrets(base_url, key),
  create,
};

function create(
  { key, base_url }: z.output<typeof schema>,
  { outbound, limits }: SourceContext,
): Source {
  const first = new URL(
    `${base_url.replace(/\/+$/, '')}/environment-document/`,
  );
  const name = `the response of ${first.origin}`;

  async function readPages(signal: AbortSignal): Promise<Buffer[]> {
    const pages: Buffer[] = [];
    let size = 0;
    for (let url: URL | undefined = first; url;) {
      // The key is for the configured origin only.
      if (url.origin !== first.origin) {
        throw new Error(`${name} links to a page on ${url.origin}`);
      }
      const headers = { 'x-environment-key': key };
      const response = await outbound.request(url.href, { headers, signal });
      if (response.status !== 200) {
        const refused = response.status === 401 || response.status === 403;
        const hint = '; check that source.key is a server-side key ("ser.…")';
        throw unexpectedStatus(url.href, response, refused ? hint : '');
      }
      size += response.body.length;
      if (
        pages.push(response.body) > maxPages ||
        size > limits.document_bytes
      ) {
        throw new Error(
          `${name} has over ${maxPages} pages or ${limits.document_bytes} bytes (limits.document_bytes)`,
        );
      }
      url = nextPage(response.header('link'), first);
    }
    return pages;
  }

  return {
    async fetch(current, signal) {
      const pages = await readPages(signal);
      const etag = `"${fingerprint(...pages)}"`;
      if (etag === current?.etag) return undefined;
      const parsed = pages
        .map((bytes) => parseFile({ name, bytes }, limits))
        .reduce((document, page) => appendOverrides(page, document));
      return { parsed, etag, format: 'flagsmith' };
    },
  };
}

/** Flagsmith percent-encodes the whole link, as its SDKs expect. */
function nextPage(link: string | undefined, first: URL): URL | undefined {
  const target = /<([^>]+)>;\s*rel="next"/.exec(link ?? '')?.[1];
  if (target === undefined) return undefined;
  return new URL(
    target.includes('?') ? target : decodeURIComponent(target),
    first,
  );
}

function appendOverrides(page: Parsed, { value, locator }: Parsed): Parsed {
  const listOverrides = (document: JsonObject): JsonValue[] =>
    [document.identity_overrides ?? []].flat();
  if (!isObject(value) || !isObject(page.value)) {
    throw new Error('a page of the environment document is no JSON object');
  }
  const identity_overrides = listOverrides(value).concat(
    listOverrides(page.value),
  );
  return { value: { ...value, identity_overrides }, locator };
}
