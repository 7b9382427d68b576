import { expect, it } from 'vitest';
import { startRelay, startUpstream } from '../support/relay.ts';
import { documentResponder } from '../support/upstream.ts';

const key = 'configcat-sdk-1/aaaaaaaaaaaaaaaaaaaaaa/bbbbbbbbbbbbbbbbbbbbbb';
const config = (value: string, p = {}) => ({
  p,
  f: { origin: { t: 1, v: { s: value } } },
});

async function follow(base_url: string) {
  const source = { type: 'configcat', key, base_url };
  const relay = await startRelay({
    options: { environments: { main: { source, poll_interval: 0.03 } } },
  });
  return {
    origin: async () => (await relay.evaluate('origin')).value,
    error: async () => (await relay.status()).sdks.main.source.error,
  };
}

it("polls ConfigCat's path under base_url, and blames the key for a 403", async () => {
  const cdn = await startUpstream(documentResponder(config('first')));
  const relay = await follow(`${cdn.url}/cdn/`);
  await expect.poll(relay.origin).toBe('first');
  expect(cdn.requests[0].url).toBe(
    `/cdn/configuration-files/${key}/config_v6.json`,
  );

  cdn.respondWith((_, response) => response.writeHead(403).end());
  await expect.poll(relay.error).toMatch(/403; check the SDK key/);
  expect(await relay.origin()).toBe('first');
  cdn.serve(config('second'));
  await expect.poll(relay.origin).toBe('second');
});

it('leaves base_url only for a forced redirect, and serves no signpost as a config', async () => {
  const other = await startUpstream(documentResponder(config('other')));
  const cdn = await startUpstream(
    documentResponder(config('own', { u: other.url, r: 1 })),
  );
  const relay = await follow(cdn.url);
  await expect.poll(relay.origin).toBe('own');

  cdn.serve({ p: { u: other.url, r: 1 } });
  await expect.poll(relay.error).toContain(`kept at ${other.url}`);
  expect(await relay.origin()).toBe('own');
  expect(other.requests).toEqual([]);

  cdn.serve({ p: { u: other.url, r: 2 } });
  await expect.poll(relay.origin).toBe('other');

  other.serve({ p: { u: cdn.url, r: 2 } });
  await expect.poll(relay.error).toMatch(/form a loop/);
  expect(await relay.origin()).toBe('other');
});
