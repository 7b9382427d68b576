import fc from 'fast-check';
import { environment, state } from '../support/flagsmith.ts';

const pick = fc.constantFrom;
const few = (item, minLength = 0, maxLength = 3) =>
  fc.array(item, { minLength, maxLength });

export const featureNames = ['f1', 'f2', 'f3', 'f4'];
const contextsPerDocument = 20;

const identifier = fc.oneof(
  pick('ann', 'bo', 'ü🚩'),
  fc.nat(99_999).map((id) => `user-${id}`),
);
const orderings = [
  'EQUAL',
  'NOT_EQUAL',
  'GREATER_THAN',
  'GREATER_THAN_INCLUSIVE',
  'LESS_THAN',
  'LESS_THAN_INCLUSIVE',
];
const text = pick('ann', 'ann@example.com', 'Bo', 'pro', 'Ünï', 'Production');
const version = pick('1.2.3', '1.2.3-rc.1', '1.10.0', '2.0.0+build');

const condition = (property, operators, value) =>
  fc.record({ property_: property, operator: pick(...operators), value });

/** Conditions and traits on which Flagsmith's JavaScript and Python engines agree. */
export const agreed = {
  condition: fc.oneof(
    condition(
      pick(
        'text',
        'text',
        'absent',
        '$.identity.identifier',
        '$.environment.name',
        '$.identity.traits.text',
        "$.identity.traits['text']",
      ),
      [...orderings, 'CONTAINS', 'NOT_CONTAINS', 'IS_SET', 'IS_NOT_SET'],
      text,
    ),
    condition(
      pick('text', 'whole'),
      ['IN'],
      pick('ann,pro', '["Bo","5"]', '5,12', '[ann'),
    ),
    condition(
      pick('text', 'whole'),
      ['REGEX'],
      pick('^a', '^[A-Z]', '^.*\\.com$', '^\\d$'),
    ),
    condition(
      pick('whole', 'fraction'),
      orderings,
      pick('5', '12', '2.5', '-3'),
    ),
    condition(
      pick('whole', 'fraction', 'text'),
      ['MODULO'],
      pick('2|0', '3|2', '2|0.5', '2', 'a|b'),
    ),
    condition(
      pick('switch'),
      ['EQUAL', 'NOT_EQUAL', 'IN', 'CONTAINS'],
      pick('true', 'false', 'False', 'x'),
    ),
    condition(
      pick('version', 'text'),
      orderings.filter((name) => name !== 'NOT_EQUAL'),
      version.map((text) => `${text}:semver`),
    ),
    condition(
      pick(null, '', '$.identity.identifier', '$.identity.key'),
      ['PERCENTAGE_SPLIT'],
      fc.nat(1000).map((tenths) => String(tenths / 10)),
    ),
  ),
  traits: fc.record(
    {
      text: fc.option(text),
      whole: pick(5, 12, 7, 100),
      fraction: pick(2.5, 0.5, 12.25),
      switch: fc.boolean(),
      version,
    },
    { requiredKeys: ['text'] },
  ),
};

const anything = fc.oneof(
  text,
  version,
  pick(
    '',
    '5',
    '007',
    '-3',
    '2.50',
    '1.0',
    'v1.2.3',
    'true',
    '12345678901234567891',
  ),
);

/** Any operator on any type, which only the Python engine is the reference for. */
export const mixed = {
  condition: fc.oneof(
    condition(
      pick('a', 'b'),
      [...orderings, 'CONTAINS', 'NOT_CONTAINS', 'IN', 'REGEX'],
      anything,
    ),
    condition(
      pick('a', 'b'),
      orderings,
      version.map((text) => `${text}:semver`),
    ),
    condition(pick('a', 'b'), ['MODULO'], pick('2|1', '-2|-1', '2|0.5')),
    condition(pick('a', 'b'), ['PERCENTAGE_SPLIT'], pick('30', '70')),
  ),
  traits: fc.dictionary(
    pick('a', 'b'),
    fc.oneof(anything, pick(2.5, -0.5, true, false, null)),
    { minKeys: 1 },
  ),
};

/** Documents with contexts for each. */
export function casesOf({ condition, traits }) {
  const type = pick('ALL', 'ALL', 'ANY', 'NONE');
  const leaf = fc.record({
    type,
    conditions: few(condition, 0, 2),
    rules: fc.constant([]),
  });
  const rule = fc.record({
    type,
    conditions: few(condition, 0, 1),
    rules: few(leaf, 0, 2),
  });
  const variant = fc.record({
    id: fc.integer({ min: 1, max: 9999 }),
    percentage_allocation: pick(10, 25, 33.3),
    multivariate_feature_option: fc.record({ value: pick('x', 'y', 3) }),
  });
  const fields = fc.record({
    enabled: fc.nat(4).map(Boolean),
    feature_state_value: pick(null, '', 'a', 'b', 'c', 7, false),
    multivariate_feature_state_values: fc.uniqueArray(variant, {
      maxLength: 3,
      selector: ({ id }) => id,
    }),
  });
  const overrides = fc.uniqueArray(
    fc.tuple(pick(...featureNames), fields, fc.nat(3)),
    {
      minLength: 1,
      selector: ([name]) => name,
    },
  );
  const document = fc
    .tuple(
      few(fields, featureNames.length, featureNames.length),
      few(fc.tuple(few(rule, 0, 2), overrides), 1, 4),
      fc.uniqueArray(fc.tuple(pick('ann', 'bo'), overrides), {
        selector: ([name]) => name,
      }),
    )
    .map(([defaults, segments, identities]) => {
      let id = 0;
      return environment(
        defaults.map((fields, index) =>
          state(featureNames[index], ++id, fields),
        ),
        segments.map(([rules, overrides], index) => ({
          id: index + 1,
          name: `segment ${index}`,
          rules,
          feature_states: overrides.map(([name, fields, priority]) =>
            state(name, ++id, { ...fields, feature_segment: { priority } }),
          ),
        })),
        identities.map(([identifier, overrides]) => ({
          identifier,
          identity_features: overrides.map(([name, fields]) =>
            state(name, ++id, {
              ...fields,
              multivariate_feature_state_values: [],
            }),
          ),
        })),
      );
    });
  const context = fc.record({
    identifier: fc.option(identifier, { freq: 15 }),
    traits,
    nested: fc.boolean(),
  });
  return fc.tuple(
    document,
    few(context, contextsPerDocument, contextsPerDocument),
  );
}

export function contextOf({ identifier, traits, nested }) {
  return {
    targetingKey: identifier ?? undefined,
    ...(nested ? { traits } : traits),
  };
}
