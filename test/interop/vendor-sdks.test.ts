import { Flagsmith } from 'flagsmith-nodejs';
import { expect, it, onTestFinished } from 'vitest';
import { environment, state } from '../support/flagsmith.ts';
import { byKey, flag, pollingProvider } from '../support/launchdarkly.ts';
import { serveDocument, startRelay, startUpstream } from '../support/relay.ts';
import { documentResponder } from '../support/upstream.ts';

async function relayFor(type, key, document) {
  const { url } = await startUpstream(documentResponder(document));
  const source = { type, key, base_url: url };
  const relay = await startRelay({
    options: {
      environments: {
        vendor: { source, keys: { client: ['web'] } },
        other: {
          source: { ...source, key: `${key}-2` },
          keys: { client: ['other'] },
        },
      },
    },
  });
  await relay.ready();
  return relay;
}

it("lets LaunchDarkly's Node SDK poll the relay with its SDK key", async () => {
  const targeted = flag('colour', {
    targets: [{ variation: 2, values: ['ann'] }],
  });
  const relay = await relayFor('launchdarkly', 'sdk-1', {
    flags: byKey([targeted]),
    segments: {},
  });
  const provider = await pollingProvider(relay.url, 'sdk-1');
  onTestFinished(() => provider.onClose());
  const result = await provider.resolveStringEvaluation('colour', '', {
    targetingKey: 'ann',
  });
  expect(result).toMatchObject({ value: 'c', variant: '2' });
});

it("serves a flagValues file to LaunchDarkly's Node SDK", async () => {
  const relay = await serveDocument({ flagValues: { limit: 5 } });
  const provider = await pollingProvider(relay.url);
  onTestFinished(() => provider.onClose());
  const result = await provider.resolveNumberEvaluation('limit', 0, {
    targetingKey: 'ann',
  });
  expect(result.value).toBe(5);
});

it('lets flagsmith-nodejs evaluate locally from the relay', async () => {
  const override = {
    identifier: 'ann',
    identity_features: [state('f1', 2, { feature_state_value: 'own' })],
  };
  const document = environment(
    [state('f1', 1, { feature_state_value: 'all' })],
    [],
    [override],
  );
  const relay = await relayFor('flagsmith', 'ser.1', document);
  const client = new Flagsmith({
    environmentKey: 'ser.1',
    apiUrl: `${relay.url}/api/v1/`,
    enableLocalEvaluation: true,
  });
  onTestFinished(() => client.close());
  const valueFor = async (name) =>
    (await client.getIdentityFlags(name)).getFeatureValue('f1');
  expect([await valueFor('ann'), await valueFor('bo')]).toEqual(['own', 'all']);
});
