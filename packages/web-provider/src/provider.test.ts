import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { OpenFeature } from '@openfeature/web-sdk';
import { build } from 'esbuild';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { showDebugPanel } from './debug.ts';
import { FlagrelayWebProvider } from './index.ts';

const endpoint = 'http://127.0.0.1:8050';

function storageOf(items = {}) {
  return {
    items,
    getItem: (key) => items[key] ?? null,
    setItem: (key, value) => (items[key] = value),
  };
}

afterEach(async () => {
  await OpenFeature.clearProviders();
  vi.unstubAllGlobals();
});

describe('the web provider', () => {
  it('renders on a server from bootstrap, with no page and no request', async () => {
    const fetch = vi.fn();
    const bootstrap = { flags: [{ key: 'on', value: true }] };
    const provider = new FlagrelayWebProvider({ bootstrap, fetch });
    showDebugPanel(provider)();
    await OpenFeature.setProviderAndWait(provider);
    expect(OpenFeature.getClient().getBooleanValue('on', false)).toBe(true);
    await OpenFeature.close();
    expect(fetch).not.toHaveBeenCalled();
  });

  it('reads what version 1 stored', async () => {
    const localStorage = storageOf({
      'flagrelay:v1:id': '{"id":"visitor"}',
      'flagrelay:v1:flags:25upi8qumd8u6': String.raw`{"218fc4wo86i6c":{"body":"{\"flags\":[{\"key\":\"old\",\"value\":7,\"variant\":\"v\"},{\"key\":\"new\",\"value\":8}]}","etag":"\"e\""}}`,
    });
    const sessionStorage = storageOf({
      'flagrelay:v1:exposures:25upi8qumd8u6': String.raw`{"sent":["[\"old\",\"v\",\"visitor\"]"]}`,
    });
    vi.stubGlobal('window', { localStorage, sessionStorage });
    const fetch = vi.fn(
      async (url) =>
        new Response(null, { status: url.endsWith('/flags') ? 304 : 200 }),
    );
    await OpenFeature.setProviderAndWait(
      new FlagrelayWebProvider({
        endpoint,
        apiKey: 'key',
        streaming: false,
        fetch,
      }),
      {},
    );
    const client = OpenFeature.getClient();
    expect(['old', 'new'].map((key) => client.getNumberValue(key, 0))).toEqual([
      7, 8,
    ]);
    await OpenFeature.close();
    const { events } = JSON.parse(fetch.mock.lastCall[1].body);
    expect(events).toMatchObject([{ key: 'new', userKey: 'visitor' }]);
  });

  it('stores the results of five contexts at most', async () => {
    const storage = storageOf();
    const fetch = async () => new Response('{"flags":[]}');
    await OpenFeature.setProviderAndWait(
      new FlagrelayWebProvider({ endpoint, streaming: false, fetch, storage }),
      { targetingKey: 'first' },
    );
    for (const targetingKey of 'abcdefg')
      await OpenFeature.setContext({ targetingKey });
    const stored = Object.values(storage.items).map((text) => JSON.parse(text));
    expect(stored.map((copies) => Object.keys(copies).length)).toEqual([5]);
  });

  it.each([
    [{}, 'give an endpoint'],
    [
      { endpoint, initialization: 'cache' },
      'await or cache-first or next-launch',
    ],
    [{ endpoint, freeze: { a: 'forever' } }, 'freeze must be none or'],
  ])('refuses the options %j', (options, message) => {
    expect(() => new FlagrelayWebProvider(options)).toThrow(message);
  });

  it('is at most 12 KB, minified and gzipped, without the SDK', async () => {
    const { outputFiles } = await build({
      entryPoints: [
        fileURLToPath(new URL('../dist/index.js', import.meta.url)),
      ],
      external: ['@openfeature/web-sdk'],
      bundle: true,
      minify: true,
      format: 'esm',
      write: false,
    });
    expect(
      gzipSync(outputFiles[0].contents, { level: 9 }).length,
    ).toBeLessThanOrEqual(12_288);
  });
});
