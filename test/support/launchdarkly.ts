import { LaunchDarklyProvider } from '@launchdarkly/openfeature-node-server';

const quiet = { error() {}, warn() {}, info() {}, debug() {} };

/** LaunchDarkly's provider in polling mode, with every address on loopback. */
export async function pollingProvider(url: string, key = 'sdk-key') {
  const provider = new LaunchDarklyProvider(key, {
    stream: false,
    baseUri: url,
    streamUri: url,
    eventsUri: url,
    sendEvents: false,
    diagnosticOptOut: true,
    logger: quiet,
  });
  await provider.initialize();
  return provider;
}

/** A flag that is on, with the fields that LaunchDarkly always sends. */
export function flag(key: string, fields: object = {}) {
  return {
    key,
    version: 1,
    salt: `salt of ${key}`,
    on: true,
    variations: ['a', 'b', 'c'],
    offVariation: 0,
    fallthrough: { variation: 1 },
    ...fields,
  };
}

export function byKey(items: { key: string }[]) {
  return Object.fromEntries(items.map((item) => [item.key, item]));
}
