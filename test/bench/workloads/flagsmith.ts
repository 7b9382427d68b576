import {
  environment,
  offlineClient,
  servedValue,
  state,
} from '../../support/flagsmith.ts';
import type { Workload } from '../engine.ts';
import { people } from '../load/documents.ts';

const contexts = people(2000);

const condition = (property_, operator, value) => ({
  property_,
  operator,
  value,
});

const segments = [
  [condition('mail', 'CONTAINS', '@example.com')],
  [condition('plan', 'IN', 'pro,team,enterprise')],
  [condition('region', 'EQUAL', 'ca'), condition('age', 'GREATER_THAN', '30')],
  [condition('version', 'GREATER_THAN', '3.2.0:semver')],
  [condition(null, 'PERCENTAGE_SPLIT', '20')],
].map((conditions, index) => ({
  id: index + 1,
  name: `segment ${index + 1}`,
  rules: [
    {
      type: 'ALL',
      conditions: [],
      rules: [{ type: 'ALL', conditions, rules: [] }],
    },
  ],
  feature_states: [
    state(`f${index + 1}`, 100 + index, {
      feature_state_value: 'chosen',
      feature_segment: { priority: 0 },
    }),
  ],
}));

const variants = ['a', 'b'].map((value, index) => ({
  id: index + 1,
  percentage_allocation: 30,
  multivariate_feature_option: { value },
}));

// Five features with a segment, one multivariate, one with overrides, three constant.
const states = Array.from({ length: 10 }, (_, index) =>
  state(`f${index + 1}`, index + 1, {
    feature_state_value: 'usual',
    multivariate_feature_state_values: index === 5 ? variants : [],
  }),
);

const identities = contexts.slice(0, 3).map(({ targetingKey }, index) => ({
  identifier: targetingKey,
  identity_features: [state('f7', 200 + index, { feature_state_value: 'own' })],
}));

export function workload(): Workload {
  const document = environment(states, segments, identities);
  const client = offlineClient(document);
  return {
    vendor: 'flagsmith-nodejs, getIdentityFlags',
    document,
    people: contexts.map((context) => {
      const { targetingKey, ...traits } = context;
      return { context, user: [targetingKey, traits] };
    }),
    async evaluateAll([identifier, traits]) {
      const flags = await client.getIdentityFlags(identifier, traits);
      return (key) => servedValue(flags.getFlag(key));
    },
  };
}
