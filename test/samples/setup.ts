// What recording the samples and opening them have in common. Stored names are
// made from these addresses and keys, so add to them but do not change them.
import { admin, adminOf } from '../support/admin.ts';
import type { Relay } from '../support/process.ts';
import { startRelay } from '../support/relay.ts';
import type { openApp } from '../support/web-provider.ts';

export const ann = {
  targetingKey: 'ann',
  email: 'ann@example.com',
  org: { id: 'o1', plan: 'pro' },
  roles: ['admin'],
  age: 30,
  app: 'v1.10',
  joined: '2020-06-01T12:00Z',
};

export const contexts = [
  ann,
  { targetingKey: 'bob', email: 'bob@example.com', org: { id: 'o2' } },
  { targetingKey: 'cy', org: { id: 3 } },
  { targetingKey: 'dee', email: 'dee@example.com', org: { id: 'o4' } },
  {},
];

const sources = {
  shop: { type: 'http', url: 'http://flags.test/flags.yml?team=a&token=t' },
  large: { type: 'http', url: 'http://flags.test/large.json' },
  configcat: {
    type: 'configcat',
    key: `configcat-sdk-1/${'a'.repeat(22)}/${'b'.repeat(22)}`,
    base_url: 'http://flags.test',
  },
  managed: { type: 'store' },
  edited: { type: 'file', path: 'flags.yml' },
};

export type EnvironmentId = keyof typeof sources;

/** Too large for one DynamoDB item. */
export const largeValue = '0123456789é'.repeat(50_000);

/** A relay whose every outgoing request goes to `proxyUrl`, a test's own server. */
export function startWith(
  ids: readonly EnvironmentId[],
  proxyUrl: string,
  options: object = {},
  setup: Parameters<typeof startRelay>[0] = {},
): Promise<Relay> {
  const environments = ids.map((id) => [id, { source: sources[id] }]);
  return startRelay({
    ...setup,
    options: {
      admin,
      http_proxy: { url: proxyUrl },
      environments: Object.fromEntries(environments),
      ...options,
    },
  });
}

/** Two exporters. One has a name, and the other is known by its address. */
export const exporters = [
  { type: 'webhook', url: 'http://events.test/ahead', flush_interval: 0.01 },
  {
    type: 'webhook',
    name: 'behind',
    url: 'http://events.test/behind',
    flush_interval: 0.01,
  },
];

/** Every flag's result for each of the contexts. */
export function resultsOn(relay: Relay, id: EnvironmentId): Promise<object[]> {
  return Promise.all(
    contexts.map(async (context) => {
      const path = `/env/${id}/ofrep/v1/evaluate/flags`;
      const { flags } = await (await relay.post(path, { context })).json();
      return flags.map((flag: object) => ({
        ...flag,
        errorDetails: undefined,
      }));
    }),
  ).then((results) => JSON.parse(JSON.stringify(results)));
}

/** All that the management API shows of an environment's ledger. */
export async function ledgerOn(
  relay: Relay,
  id: EnvironmentId,
): Promise<object> {
  const parts = ['flags', 'segments', 'webhooks', 'history'].map(
    async (part) => [part, (await adminOf(relay, id)('GET', `/${part}`)).body],
  );
  return Object.fromEntries(await Promise.all(parts));
}

const connection = { endpoint: 'http://relay.test', environment: 'shop' };

/** A provider's options, with its requests going to `url`. */
export function connectedTo(url: string): object {
  return {
    ...connection,
    streaming: false,
    fetch: (address: string, init: RequestInit) =>
      fetch(address.replace(connection.endpoint, url), init),
  };
}

/** Starts the page's provider, with its requests going to `url`. */
export function startInPage(
  app: Awaited<ReturnType<typeof openApp>>,
  url: string,
  options: object,
): Promise<unknown> {
  const all = { ...connection, streaming: false, ...options };
  // With no targeting key, the stored one is part of the context.
  const context = { ...ann, targetingKey: undefined };
  return app.run(`start({
    ...${JSON.stringify(all)},
    fetch: (address, init) => fetch(address.replace('${connection.endpoint}', '${url}'), init),
  }, ${JSON.stringify(context)})`);
}

export const valuesInPage =
  'Object.fromEntries(provider.inspect().map(({ key, value }) => [key, value]))';
