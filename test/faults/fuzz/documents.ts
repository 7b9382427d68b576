// Valid documents of each format, with contexts that reach their rules.
import type { FormatName } from '@flagrelay/core';
import fc from 'fast-check';
import { flagWith } from '../../interop/goff/flags.ts';
import * as goff from '../../interop/goff/queries.ts';
import * as configcat from '../../reference/configcat-cases.ts';
import * as flagsmith from '../../reference/flagsmith-cases.ts';
import { byKey, flag } from '../../support/launchdarkly.ts';

const { constantFrom: pick } = fc;

const person = fc.record(
  {
    targetingKey: pick('ann', 'bo', ''),
    a: fc.oneof(pick('abc', '1.2.3', 7, '2027-01-01', ['abc']), fc.jsonValue()),
    org: pick({ id: 'x', key: 'x' }, null, 'x'),
    platform: pick('web', 'ios'),
    appVersion: pick('1.2', '3.0.0-rc.1', 2),
  },
  { requiredKeys: ['a'] },
);

const tests = pick<[string, unknown]>(
  ['eq', 7],
  ['not_in', ['abc', 7]],
  ['ends_with', 'c'],
  ['matches', '^a.+'],
  ['gte', 7],
  ['semver_lt', '1.10'],
  ['before', '2027-02-01'],
  ['sha256_in', ['a'.repeat(64)]],
);

const flagrelay = tests.map(([op, value]) => ({
  flagrelay: 1,
  segments: {
    s: {
      include: ['ann'],
      exclude: ['bo'],
      when: { attribute: 'a', op, value },
    },
  },
  flags: {
    constant: true,
    timed: {
      default: { schedule: [{ serve: 'on' }, { from: 5, serve: 'off' }] },
    },
    f: {
      variants: { on: 1, off: 2 },
      metadata: { owner: 'shop' },
      requires: [{ flag: 'constant', variant: 'on' }],
      when_disabled: 'off',
      targets: { on: ['bo'] },
      rules: [
        {
          when: {
            any: [{ segment: 's' }, { not: { flag: 'timed', variant: 'off' } }],
          },
          serve: { split: { on: 12.5, off: 87.5 }, by: 'org.id' },
        },
      ],
      default: { ramp: { from: 'off', to: 'on', start: 0, end: '2028-01-01' } },
    },
  },
}));

const launchdarkly = pick(
  ...[
    ['in', 7],
    ['matches', '^a.+'],
    ['lessThan', 9],
    ['after', '2026-01-01T00:00:00Z'],
    ['semVerEqual', '1.2.3'],
  ].map(([op, value]) => {
    const clauses = [
      { contextKind: 'user', attribute: '/a', op, values: [value] },
    ];
    const variations = [0, 2].map((variation) => ({ variation, weight: 5e4 }));
    return {
      segments: byKey([
        {
          key: 's',
          salt: 's',
          included: ['ann'],
          excludedContexts: [{ contextKind: 'org', values: ['x'] }],
          rules: [{ clauses, weight: 90_000, bucketBy: 'a' }],
        },
      ]),
      flags: byKey([
        flag('base', { rules: [{ id: 'r', clauses, variation: 1 }] }),
        flag('f', {
          prerequisites: [{ key: 'base', variation: 1 }],
          targets: [{ variation: 2, values: ['bo'] }],
          contextTargets: [{ contextKind: 'org', variation: 0, values: ['x'] }],
          rules: [
            {
              clauses: [{ op: 'segmentMatch', values: ['s'], negate: true }],
              rollout: { kind: 'experiment', seed: 7, variations },
            },
          ],
          fallthrough: { rollout: { bucketBy: 'a', variations } },
        }),
      ]),
    };
  }),
);

const a = { var: 'a' };
const flagd = pick(
  { sem_ver: [a, '^', '1.0.0'] },
  { starts_with: [{ cat: [a, { substr: [a, 1, -1] }] }, 'a'] },
  { '<': [1, { '+': [a, { max: [1, 2] }] }, { var: '$flagd.timestamp' }] },
  { some: [{ merge: [a, [1]] }, { in: [{ var: '' }, ['abc']] }] },
  { reduce: [a, { '*': [{ var: 'current' }, { var: 'accumulator' }] }, 1] },
  { or: [{ '!': { missing_some: [1, ['a', 'org.id']] } }, { '==': [a, 7] }] },
).map((rule) => ({
  $evaluators: { rule },
  metadata: { team: 'shop' },
  flags: {
    f: {
      state: 'ENABLED',
      variants: { on: 1, off: 2 },
      defaultVariant: 'off',
      targeting: {
        if: [{ $ref: 'rule' }, 'on', { fractional: [a, ['on', 1], ['off']] }],
      },
    },
  },
}));

const cloudbees = pick<[string, unknown]>(
  ['in-array', ['abc', 7]],
  ['regex', '^a.+'],
  ['gte', 7],
  ['semver-lt', '1.10'],
).map(([operator, operand]) => ({
  cloudbees: 1,
  target_groups: {
    'g.yml': {
      type: 'target-group',
      name: 'g',
      conditions: [{ property: 'a', operator, operand }],
    },
  },
  experiments: {
    'base.yml': {
      type: 'experiment',
      flag: 'base',
      value: [{ from: '2027-01-01T00:00:00Z', percentage: 50 }],
    },
    'f.yml': {
      type: 'experiment',
      flag: 'f',
      stickinessProperty: 'a',
      platforms: [{ name: 'ios', value: 'red' }],
      conditions: [
        { group: { name: ['g'], operator: 'or' }, value: 'red' },
        { dependency: { flag: 'base', value: true }, value: 'blue' },
        { property: { name: 'a', operator, operand }, value: 'red' },
        { version: { operator: 'semver-gt', semver: '2' }, value: 'red' },
      ],
      value: [
        { option: 'red', percentage: 30 },
        { option: 'blue', percentage: 70 },
      ],
    },
  },
}));

export const documents: Record<FormatName, fc.Arbitrary<[object, object]>> = {
  flagrelay: fc.tuple(flagrelay, person),
  launchdarkly: fc.tuple(launchdarkly, person),
  flagd: fc.tuple(flagd, person),
  cloudbees: fc.tuple(cloudbees, person),
  configcat: fc.tuple(configcat.config, configcat.context),
  flagsmith: flagsmith
    .casesOf(flagsmith.mixed)
    .map(([document, [context]]) => [document, flagsmith.contextOf(context)]),
  goff: fc.tuple(
    fc.record({ flag: flagWith(fc.oneof(goff.expression, goff.logic)) }),
    goff.context,
  ),
};
