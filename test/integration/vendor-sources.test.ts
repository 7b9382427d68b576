import { describe, expect, it } from 'vitest';
import { environment, state } from '../support/flagsmith.ts';
import { byKey, flag } from '../support/launchdarkly.ts';
import { startRelay, startUpstream } from '../support/relay.ts';
import { documentResponder } from '../support/upstream.ts';

const ann = { targetingKey: 'ann' };
const secret = 'ser.a-secret-of-some-length';

async function follow(type, responder, more = {}) {
  const upstream = await startUpstream(responder);
  const source = { type, key: secret, base_url: `${upstream.url}/api/` };
  const relay = await startRelay({
    options: {
      environments: { vendor: { source, poll_interval: 0.05, ...more } },
    },
  });
  return { upstream, relay };
}

describe('the launchdarkly source', () => {
  const documentOf = (fields) => ({
    flags: byKey([flag('colour', fields)]),
    segments: {},
  });

  it('polls with the SDK key and ETags, and follows changes', async () => {
    const { upstream, relay } = await follow(
      'launchdarkly',
      documentResponder(documentOf({})),
    );
    await expect
      .poll(() => upstream.requests[1]?.headers['if-none-match'])
      .toBeDefined();
    expect(upstream.requests[0]).toMatchObject({
      url: '/api/sdk/latest-all',
      headers: { authorization: secret },
    });
    upstream.serve(documentOf({ on: false }));
    await expect
      .poll(() => relay.evaluate('colour', ann))
      .toMatchObject({ value: 'a', reason: 'DISABLED' });
  });

  it("gives the document to the SDK key on the vendor's route only", async () => {
    const { relay } = await follow(
      'launchdarkly',
      documentResponder(documentOf({})),
      {
        keys: { server: ['server'], client: ['web'] },
      },
    );
    await relay.ready();
    const statusOf = async (path, headers) =>
      (await relay.get(path, headers)).status;
    expect([
      await statusOf('/sdk/latest-all', { authorization: secret }),
      await statusOf('/sdk/latest-all', { authorization: 'server' }),
      await statusOf('/sdk/latest-all', { authorization: 'web' }),
      await statusOf('/sdk/latest-all', {}),
      await statusOf('/v1/flag/configuration', { 'x-api-key': secret }),
    ]).toEqual([200, 200, 403, 401, 401]);
    const other = await relay.get('/api/v1/environment-document/', {
      'x-environment-key': 'server',
    });
    expect([other.status, await other.text()]).toEqual([
      404,
      expect.stringContaining('launchdarkly format'),
    ]);
  });
});

describe('the flagsmith source', () => {
  const overrideOf = (identifier, value) => ({
    identifier,
    identity_features: [state('f1', 2, { feature_state_value: value })],
  });
  const pagesWith =
    (
      value,
      link = encodeURIComponent('/api/environment-document/?page_id=2'),
    ) =>
    (request, response) =>
      request.url.endsWith('?page_id=2')
        ? response.end(
            JSON.stringify({ identity_overrides: [overrideOf('ann', value)] }),
          )
        : response
            .setHeader('link', `<${link}>; rel="next"`)
            .end(
              JSON.stringify(
                environment([state('f1', 1)], [], [overrideOf('bo', 'first')]),
              ),
            );

  it('joins the pages of identity overrides, and sees a change to a later one', async () => {
    const { upstream, relay } = await follow('flagsmith', pagesWith('one'));
    await relay.ready();
    expect(upstream.requests[1].headers['x-environment-key']).toBe(secret);
    expect(await relay.evaluate('f1', { targetingKey: 'bo' })).toMatchObject({
      value: 'first',
    });
    expect(await relay.evaluate('f1', ann)).toMatchObject({ value: 'one' });
    upstream.respondWith(pagesWith('two'));
    await expect
      .poll(() => relay.evaluate('f1', ann))
      .toMatchObject({ value: 'two' });
  });

  it('keeps the whole last document when a later page fails or lies elsewhere', async () => {
    const { upstream, relay } = await follow('flagsmith', pagesWith('one'));
    const elsewhere = await startUpstream(documentResponder({}));
    const error = async () => (await relay.status()).sdks.vendor.source.error;
    await relay.ready();

    upstream.respondWith((request, response) =>
      request.url.includes('?')
        ? response.writeHead(500).end()
        : pagesWith('two')(request, response),
    );
    await expect.poll(error).toContain('answered 500');
    upstream.respondWith(pagesWith('two', `${elsewhere.url}/?page_id=2`));
    await expect.poll(error).toContain('links to a page on');
    expect(elsewhere.requests).toEqual([]);
    expect(await relay.evaluate('f1', ann)).toMatchObject({ value: 'one' });
  });
});

it.each(['launchdarkly', 'flagsmith'])(
  'says that a %s key was refused, without showing it',
  async (type) => {
    const { relay } = await follow(type, (_, response) =>
      response.writeHead(401).end(),
    );
    await expect
      .poll(relay.log)
      .toContain('answered 401; check that source.key');
    expect(relay.log() + JSON.stringify(await relay.status())).not.toContain(
      secret,
    );
  },
);
