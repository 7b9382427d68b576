import { randomUUID } from 'node:crypto';
import { FlagrelayProvider } from '@flagrelay/server-provider';
import { OpenFeature, ProviderEvents } from '@openfeature/server-sdk';
import { onTestFinished } from 'vitest';

/**
 * A server provider behind an OpenFeature client, for one test. It sends no
 * events unless `dataCollector` is given. `failure` is why its start failed.
 */
export async function startProvider(options: object) {
  const warnings: string[] = [];
  const provider = new FlagrelayProvider({
    dataCollector: { disabled: true },
    logger: { warn: (message) => warnings.push(message) },
    ...options,
  });
  onTestFinished(() => provider.onClose());
  const domain = randomUUID();
  const failure = await OpenFeature.setProviderAndWait(domain, provider).catch(
    (error) => error.message,
  );
  const client = OpenFeature.getClient(domain);
  const states: string[] = [];
  const changes: (string[] | undefined)[] = [];
  for (const state of ['Ready', 'Stale', 'Error'] as const) {
    client.addHandler(ProviderEvents[state], () => states.push(state));
  }
  client.addHandler(ProviderEvents.ConfigurationChanged, (details) =>
    changes.push(details?.flagsChanged),
  );
  return { provider, client, failure, warnings, states, changes };
}
