import { FlagrelayProvider } from '@flagrelay/server-provider';
import { OpenFeature } from '@openfeature/server-sdk';
import { afterAll, beforeAll, describe, it } from 'vitest';
import {
  expectConformance,
  formats,
  loadSuites,
  serveSuites,
} from './cases.ts';

/** For each type, its method and two defaults: a real value hides both. */
const askers = {
  boolean: ['getBooleanDetails', false, true],
  string: ['getStringDetails', 'one default', 'another'],
  number: ['getNumberDetails', -0.125, -0.25],
  object: ['getObjectDetails', { default: 1 }, { default: 2 }],
};

async function ask(client, type, key, context, expected) {
  const [method, ...defaults] = askers[type];
  // Starting with a default that is not expected saves most second requests.
  const [first, second] =
    expected === defaults[0] ? defaults.reverse() : defaults;
  let details = await client[method](key, first, context);
  // A failed request has no value either, and must not pass for a default.
  if (/the relay/.test(details.errorMessage ?? ''))
    throw new Error(details.errorMessage);
  const { variant, flagMetadata: metadata } = details;
  if (details.value === first) {
    details = await client[method](key, second, context);
    if (details.value === second) return { variant, metadata };
  }
  return { value: details.value, variant, metadata };
}

describe.each(formats)('the published %s cases', (format) => {
  let relay;
  beforeAll(async () => {
    relay = await serveSuites(loadSuites(format));
    await relay.ready();
  });
  afterAll(async () => {
    await OpenFeature.clearProviders();
    await relay?.dispose();
  });

  it.each(['in-process', 'remote'])(
    'hold through the server provider, %s',
    { timeout: 180_000 },
    (evaluationType) =>
      expectConformance(
        format,
        `${evaluationType} provider`,
        async ({ id }) => {
          await OpenFeature.setProviderAndWait(
            new FlagrelayProvider({
              endpoint: relay.url,
              environment: id,
              evaluationType,
              timeoutMs: 60_000,
              streaming: false,
              dataCollector: { disabled: true },
            }),
          );
          const client = OpenFeature.getClient();
          return async (key, { context, expect }) => {
            const { value } = expect[key];
            const types =
              value === undefined ? Object.keys(askers) : [typeof value];
            const answers = await Promise.all(
              types.map((type) => ask(client, type, key, context, value)),
            );
            return answers.find((answer) => 'value' in answer) ?? answers[0];
          };
        },
      ),
  );
});
