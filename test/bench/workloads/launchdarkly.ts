import { byKey, flag, pollingProvider } from '../../support/launchdarkly.ts';
import { documentResponder, launchUpstream } from '../../support/upstream.ts';
import type { Workload } from '../engine.ts';
import { people } from '../load/documents.ts';

const contexts = people(2000);

const clause = (attribute, op, ...values) => ({
  contextKind: 'user',
  attribute,
  op,
  values,
  negate: false,
});
const onIf = (...clauses) => ({ clauses, variation: 2 });
const split = (weight) => ({
  rollout: {
    variations: [
      { variation: 2, weight },
      { variation: 1, weight: 100_000 - weight },
    ],
  },
});

const segments = byKey([
  {
    key: 'staff',
    version: 1,
    salt: 's',
    rules: [{ clauses: [clause('mail', 'endsWith', '@example.com')] }],
  },
  {
    key: 'invited',
    version: 1,
    salt: 's',
    rules: [],
    included: contexts.slice(0, 500).map(({ targetingKey }) => targetingKey),
  },
]);

const flags = byKey([
  flag('constant'),
  flag('retired', { on: false }),
  flag('individuals', {
    targets: [
      {
        variation: 2,
        values: contexts.slice(0, 20).map(({ targetingKey }) => targetingKey),
      },
    ],
  }),
  flag('paying', {
    rules: [onIf(clause('plan', 'in', 'pro', 'team', 'enterprise'))],
  }),
  flag('regional', {
    rules: [
      onIf(
        clause('region', 'in', 'ca', 'no'),
        clause('age', 'greaterThan', 30),
      ),
    ],
  }),
  flag('staffPreview', { rules: [onIf(clause('', 'segmentMatch', 'staff'))] }),
  flag('privateBeta', { rules: [onIf(clause('', 'segmentMatch', 'invited'))] }),
  flag('newSync', {
    rules: [onIf(clause('version', 'semVerGreaterThan', '3.2.0'))],
  }),
  flag('newSearch', { fallthrough: split(20_000) }),
  flag('newCheckout', {
    rules: [
      onIf(clause('', 'segmentMatch', 'staff')),
      { clauses: [clause('region', 'in', 'ca', 'us')], ...split(50_000) },
    ],
  }),
  flag('offlineMode', { prerequisites: [{ key: 'newSync', variation: 2 }] }),
]);

export async function workload(): Promise<Workload> {
  const document = { flags, segments };
  const upstream = await launchUpstream(documentResponder(document));
  const provider = await pollingProvider(upstream.url);
  const client = provider.getClient();
  return {
    vendor: '@launchdarkly/node-server-sdk, allFlagsState',
    document,
    // Both sides get parsed JSON, as they do in a relay.
    people: contexts.map((context) => {
      const { targetingKey: key, ...rest } = context;
      const user = { kind: 'user', key, ...rest };
      return JSON.parse(JSON.stringify({ context, user }));
    }),
    async evaluateAll(user) {
      const state = await client.allFlagsState(user);
      return (key) => state.getFlagValue(key);
    },
    close: () => Promise.all([provider.onClose(), upstream.close()]),
  };
}
