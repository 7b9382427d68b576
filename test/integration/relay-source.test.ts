import { expect, it } from 'vitest';
import { versioned, versionOn } from '../support/cluster.ts';
import { reservePort } from '../support/redis.ts';
import {
  serveDocument,
  startRelay,
  startUpstream,
  temporaryFolder,
} from '../support/relay.ts';
import { documentResponder } from '../support/upstream.ts';

/** It polls too seldom for a test to pass by polling. */
function following(source, more = {}) {
  return { source: { type: 'relay', ...source }, poll_interval: 3600, ...more };
}

const follow = (environments) => startRelay({ options: { environments } });

it('follows edits by stream, and catches up after the other relay restarts', async () => {
  const options = { http: { port: await reservePort() } };
  const keys = { keys: { server: ['server-key'] } };
  const upstream = await serveDocument(versioned(1), keys, options);
  const follower = await follow({
    shop: following({ url: `${upstream.url}/env/default/`, key: 'server-key' }),
  });
  await expect.poll(() => versionOn(follower)).toBe(1);
  upstream.edit(versioned(2));
  await expect.poll(() => versionOn(follower)).toBe(2);

  await upstream.stop();
  await expect.poll(follower.log).toContain("the relay's stream is down");
  expect(await versionOn(follower)).toBe(2);
  await serveDocument(versioned(3), keys, options);
  await expect.poll(() => versionOn(follower)).toBe(3);
  expect(await follower.stop('SIGTERM')).toBe(0);
});

it("gives the other relay's answers and document, with its default attributes, also from disk", async () => {
  const rule =
    '{"c":[{"u":{"a":"Region","c":28,"s":"eu"}}],"s":{"v":{"s":"€"}}}';
  const text = `{ "f": {"currency": {"t":1,"v":{"s":"$"},"r":[${rule}]}}, "x": 1.50 }`;
  const source = { type: 'file', path: 'flags.json' };
  const withRegion = (Region) => ({
    environments: { default: { source } },
    default_user_attributes: { Region },
  });
  const upstream = await startRelay({
    files: { 'flags.json': text },
    options: withRegion('us'),
  });
  const setup = {
    folder: temporaryFolder(),
    options: {
      data_dir: 'data',
      environments: {
        same: following({ url: upstream.url }),
        own: following(
          { url: upstream.url },
          { default_user_attributes: { Region: 'us' } },
        ),
      },
    },
  };
  const follower = await startRelay(setup);
  const currency = async (relay, id, context = {}) =>
    (
      await relay.evaluate(
        'currency',
        { targetingKey: 'u', ...context },
        { 'X-ConfigCat-SdkId': id },
      )
    ).value;
  await expect.poll(() => currency(follower, 'same')).toBe('$');

  await upstream.reload(withRegion('eu'));
  await expect.poll(() => currency(follower, 'same')).toBe('€');
  expect(await currency(follower, 'same', { Region: 'us' })).toBe('$');
  expect(await currency(follower, 'own')).toBe('$');
  const configuration = async (relay, id) =>
    (await relay.get(`/env/${id}/v1/flag/configuration`)).text();
  expect(await configuration(follower, 'same')).toBe(
    await configuration(upstream, 'default'),
  );

  await upstream.stop();
  await follower.stop('SIGTERM');
  const restarted = await startRelay(setup);
  await expect.poll(() => currency(restarted, 'same')).toBe('€');
});

it('names the cause for a client key, another format, and a server that is no relay', async () => {
  const upstream = await serveDocument(versioned(1), {
    keys: { server: ['server-key'], client: ['web-key'] },
  });
  const stranger = await startUpstream(documentResponder(versioned(1)));
  const follower = await follow({
    key: following({ url: upstream.url, key: 'web-key' }),
    format: following({
      url: upstream.url,
      key: 'server-key',
      format: 'configcat',
    }),
    stranger: following({ url: stranger.url }),
  });
  const failing = (cause) => ({
    source: { error: expect.stringContaining(cause) },
  });
  await expect
    .poll(async () => (await follower.status()).sdks)
    .toMatchObject({
      key: failing(
        '403; check source.url, and that source.key is a server key',
      ),
      format: failing('serves a flagrelay document, not configcat'),
      stranger: failing('the answer is not that of a relay'),
    });
  expect(follower.log()).not.toMatch(/web-key|server-key/);
});
