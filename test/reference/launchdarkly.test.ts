import { compile } from '@flagrelay/core';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { cases } from './cases.ts';
import { byKey, flag, pollingProvider } from '../support/launchdarkly.ts';
import { startUpstream } from '../support/relay.ts';
import { documentResponder } from '../support/upstream.ts';

// Inputs on which the Node SDK differs from the Go one are left out. They are
// listed in docs/formats/launchdarkly.md, and pinned beside the format's source.
const pick = fc.constantFrom;
const few = (item, minLength = 0, maxLength = 3) =>
  fc.array(item, { minLength, maxLength });
const maybe = (item) => fc.option(item, { nil: undefined, freq: 2 });

const key = fc.oneof(pick('u1', 'u2', 'ü🚩'), fc.nat(99_999).map(String));
const kind = pick('user', 'user', 'org');
const text = pick(
  'ann@example.com',
  'example',
  'ann',
  'Ünï',
  '',
  '5',
  'user',
  'org',
  'u1',
);
const number = pick(0, 5, 5.5, -1, 1_800_000_000_000);
const version = pick(
  '2',
  '2.0',
  '2.0.0',
  '2.0.1',
  'v2.0.0',
  '2.0.0-rc.1',
  '2.0.0-rc.10',
  '10.0.0+b',
  '2-rc',
);
const time = pick(
  '2027-01-15T08:00:00Z',
  '2027-01-15T09:00:00.5+01:00',
  '2027-01-15',
  '1999-01-01T00:00:00Z',
);
const scalar = fc.oneof(text, number, version, time, fc.boolean());

const operands = {
  in: scalar,
  contains: scalar,
  startsWith: text,
  endsWith: text,
  matches: pick('^a', 'n+@', '\\d', 'com$', '(', 5),
  lessThan: scalar,
  lessThanOrEqual: number,
  greaterThan: number,
  greaterThanOrEqual: number,
  before: fc.oneof(time, pick(0, 1_800_000_000_000)),
  after: fc.oneof(time, pick(0, 1_800_000_000_000)),
  semVerEqual: version,
  semVerLessThan: version,
  semVerGreaterThan: version,
  invented: scalar,
};

const attribute = pick(
  'a',
  'a',
  'b',
  'b',
  'key',
  'name',
  'anonymous',
  'kind',
  '/a',
  '/deep/a',
  '/x~1y',
  'x/y',
  'targetingKey',
);

const attributeClause = pick(...Object.keys(operands)).chain((op) =>
  fc.record({
    op: fc.constant(op),
    attribute,
    contextKind: maybe(kind),
    values: few(operands[op], 1),
    negate: fc.boolean(),
  }),
);

const segmentClause = (names) =>
  fc.record({
    op: fc.constant('segmentMatch'),
    attribute: fc.constant(''),
    values: few(pick('missing', ...names), 1, 2),
    negate: fc.boolean(),
  });

const clauses = (segments) =>
  few(
    fc.oneof(
      { arbitrary: attributeClause, weight: 3 },
      segmentClause(segments),
    ),
    1,
    2,
  );

const bucketBy = maybe(pick('a', 'key', 'name', '/deep/a'));
const otherKinds = few(
  fc.record({ contextKind: fc.constant('org'), values: few(key) }),
  0,
  1,
);

/** The SDKs disagree on a weight for a context that lacks the rule's kind. */
function onlyWithItsKind(rule) {
  const hasKind = {
    op: 'in',
    attribute: 'kind',
    values: [rule.rolloutContextKind ?? 'user'],
  };
  return rule.weight === undefined
    ? rule
    : { ...rule, clauses: [...rule.clauses, hasKind] };
}

const segment = (name, earlier) =>
  fc.record({
    key: fc.constant(name),
    version: fc.constant(1),
    salt: pick('s', 't'),
    included: few(key),
    excluded: few(key),
    includedContexts: otherKinds,
    excludedContexts: otherKinds,
    rules: few(
      fc
        .record({
          clauses: fc.oneof(clauses(earlier), fc.constant([])),
          weight: maybe(fc.nat(100_000)),
          bucketBy,
          rolloutContextKind: maybe(kind),
        })
        .map(onlyWithItsKind),
    ),
  });

const variation = fc.nat(2);
const serve = fc.oneof(
  fc.record({ variation }),
  fc.record({
    rollout: fc.record({
      kind: maybe(pick('rollout', 'experiment')),
      seed: maybe(fc.integer({ min: 1, max: 9999 })),
      contextKind: maybe(kind),
      bucketBy,
      variations: few(fc.record({ variation, weight: fc.nat(60_000) }), 1),
    }),
  }),
);

const segmentNames = ['s0', 's1', 's2'];
const flagNames = ['f0', 'f1', 'f2', 'f3', 'f4'];

const requiring = (names, most) =>
  few(
    fc.record({ key: pick('missing', ...names), variation: fc.nat(2) }),
    0,
    most,
  );

// The SDKs disagree on what follows a cycle in a list of prerequisites.
const prerequisitesOf = (name) =>
  ({
    f0: fc.constant([]),
    f1: fc.constant([]),
    f4: requiring(['f0', 'f1'], 2),
  })[name] ?? requiring(['f0', 'f1', 'f2', 'f3'], 1);

const flagFields = (name) =>
  fc.record({
    on: fc.nat(9).map(Boolean),
    offVariation: fc.option(fc.nat(name === 'f4' ? 3 : 2)),
    prerequisites: prerequisitesOf(name),
    targets: few(fc.record({ variation: fc.nat(2), values: few(key) }), 0, 2),
    contextTargets: few(
      fc.oneof(
        fc.record({
          contextKind: fc.constant('org'),
          variation: fc.nat(2),
          values: few(key),
        }),
        fc.record({
          contextKind: fc.constant('user'),
          variation: fc.nat(2),
          values: fc.constant([]),
        }),
      ),
      0,
      2,
    ),
    rules: few(
      fc
        .tuple(clauses(segmentNames), serve)
        .map(([clauses, served]) => ({ clauses, ...served })),
    ),
    fallthrough: serve,
  });

const document = fc
  .tuple(
    fc.tuple(
      ...flagNames.map((name) =>
        flagFields(name).map((fields) => flag(name, fields)),
      ),
    ),
    fc.tuple(
      ...segmentNames.map((name, index) =>
        segment(name, segmentNames.slice(0, index)),
      ),
    ),
  )
  .map(([flags, segments]) =>
    JSON.parse(
      JSON.stringify({ flags: byKey(flags), segments: byKey(segments) }),
    ),
  );

const value = fc.oneof(
  { arbitrary: scalar, weight: 6 },
  few(scalar),
  pick(null, { a: 1 }, new Date(1_800_000_000_000)),
);
const attributes = fc
  .tuple(
    pick('targetingKey', 'targetingKey', 'key'),
    fc.oneof({ arbitrary: key, weight: 40 }, pick('', 7)),
    fc.record(
      {
        a: value,
        b: value,
        name: scalar,
        anonymous: scalar,
        deep: fc.record({ a: value }),
        'x/y': scalar,
        '/a': scalar,
      },
      { requiredKeys: ['a'] },
    ),
  )
  .map(([name, id, rest]) => ({ ...rest, [name]: id }));

const context = fc.oneof(
  { arbitrary: attributes, weight: 4 },
  fc
    .tuple(attributes, pick('org', 'user', 'org', 'no kind'))
    .map(([rest, kind]) => ({ ...rest, kind })),
  fc.record(
    { kind: fc.constant('multi'), user: attributes, org: attributes },
    { requiredKeys: ['kind', 'org'] },
  ),
);

const contextsPerDocument = 20;

it(
  "serves what LaunchDarkly's provider serves",
  { timeout: 900_000 },
  async () => {
    const upstream = await startUpstream(documentResponder({}));
    const reasons = new Set();
    await fc.assert(
      fc.asyncProperty(
        document,
        few(context, contextsPerDocument, contextsPerDocument),
        async (document, contexts) => {
          upstream.serve(document);
          const provider = await pollingProvider(upstream.url);
          const flags = compile(document);
          try {
            for (const context of contexts) {
              for (const key of flagNames) {
                const theirs = await provider.resolveStringEvaluation(
                  key,
                  'default',
                  context,
                );
                const {
                  value = 'default',
                  variant,
                  reason,
                } = flags.evaluate(key, context);
                reasons.add(reason);
                if (value === theirs.value && variant === theirs.variant)
                  continue;
                expect.fail(
                  JSON.stringify({
                    key,
                    context,
                    theirs,
                    value,
                    reason,
                    flag: document.flags[key],
                  }),
                );
              }
            }
          } finally {
            await provider.onClose();
          }
        },
      ),
      {
        ...cases(100),
        endOnFailure: true,
      },
    );
    expect([...reasons].sort()).toEqual([
      'DEFAULT',
      'DISABLED',
      'ERROR',
      'SPLIT',
      'TARGETING_MATCH',
    ]);
  },
);
