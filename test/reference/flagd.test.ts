import { compile } from '@flagrelay/core';
import fc from 'fast-check';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { cases } from './cases.ts';
import { flagdCore } from './flagd-sdk.ts';

// These rules keep to what flagd and its JavaScript evaluator agree on. Where
// they differ, test/interop/flagd.test.ts compares with flagd itself.

const now = Date.UTC(2027, 0, 15);
const one = fc.constantFrom;
const variable = (...names: string[]) =>
  one(...names).map((name) => ({ var: name }));
const operation = (names: string[], ...operands: fc.Arbitrary<unknown>[]) =>
  fc
    .tuple(one(...names), fc.tuple(...operands))
    .map(([name, argument]) => ({ [name]: argument }));
const some = <Item>(item: fc.Arbitrary<Item>, minLength = 1) =>
  fc.array(item, { minLength, maxLength: 4 });

const word = one('free', 'pro', 'team', 'a@example.com', 'example.com', 'a');
const number = one(0, 1, 2.5, 18, 30, -3, 100);
const version = one(
  ...['1.0.0', '1.2.3', 'v1.2.4', 'V2.0.0', '1.2', '2', '1.10.0', '1.2.3+b7'],
  ...['1.2.3-alpha', '1.2.3-alpha.2', '1.2.3-10', '1.2.3-9', '1.2-rc'],
  ...[
    '01.2.3',
    '1.2.3.4',
    '1.02.3',
    '1..3',
    '1.2.',
    '0.0.0',
    'latest',
    '',
    1.2,
    2,
  ],
);
const id = fc.string({ unit: 'grapheme-ascii', minLength: 1 });

const context = fc.record(
  {
    targetingKey: fc.oneof(id, id, id, one('')),
    plan: word,
    email: word,
    age: number,
    beta: fc.boolean(),
    roles: some(word, 0),
    version: fc.oneof(version, version, one(true, null)),
    user: fc.record({ plan: word, seats: number }, { requiredKeys: [] }),
    anything: fc.oneof(word, number, fc.boolean(), one(null)),
    $flagd: one({ flagKey: 'forged', timestamp: 0 }),
  },
  { requiredKeys: [] },
);

const text = variable('plan', 'email', 'user.plan', 'roles.0');
const loose = variable('anything', 'plan', 'age', 'beta', 'user.seats');
const withDefault = (names: string[], fallback: fc.Arbitrary<unknown>) =>
  operation(['var'], one(...names), fallback);
const someText = fc.oneof(word, withDefault(['plan', 'email'], word));
const someNumber = fc.oneof(number, withDefault(['age', 'user.seats'], number));
const amount = fc.oneof(
  someNumber,
  operation(['+', '-', '*', 'min', 'max'], someNumber, someNumber),
  operation(['/', '%'], someNumber, one(2, 7, -4)),
);
const ordering = ['<', '<=', '>', '>='];
const moment = one(-1, 0, 1).map((offset) => now / 1000 + offset);

const test = fc.oneof(
  loose,
  operation(['===', '!=='], loose, fc.oneof(word, number, fc.boolean())),
  operation(['==', '!='], someText, word),
  operation([...ordering, '==', '!='], amount, amount),
  operation(['==', '<', '>='], someNumber, one('18', '2.5')),
  operation(['<', '>'], variable('age'), number),
  operation(['<', '<='], number, amount, number),
  operation(ordering, someText, word),
  operation(ordering, variable('$flagd.timestamp'), moment),
  operation(['=='], variable('$flagd.flagKey'), one('flag', 'forged')),
  operation(['in'], text, some(word, 0)),
  operation(['in'], word, variable('roles', 'email')),
  operation(['in'], word, operation(['merge'], some(word), someText)),
  operation(['starts_with', 'ends_with'], fc.oneof(text, loose), word),
  operation(['=='], operation(['substr'], someText, one(0, 1, -1)), word),
  operation(['!', '!!'], operation(['missing'], one('plan'), one('age'))),
  operation(
    ['!'],
    operation(['missing_some'], one(1, 2), one(['plan', 'age'])),
  ),
  operation(
    ['some', 'none'],
    variable('roles'),
    operation(['===', '!=='], variable(''), word),
  ),
  operation(
    ['sem_ver'],
    variable('version'),
    one('=', '!=', '<', '<=', '>', '>=', '^', '~', '=='),
    version,
  ),
);

const { condition } = fc.letrec<{ condition: unknown }>((tie) => ({
  condition: fc.oneof(
    { maxDepth: 3 },
    test,
    test,
    one({ $ref: 'first' }, { $ref: 'second' }),
    operation(['!', '!!'], tie('condition')),
    some(tie('condition')).map((and) => ({ and })),
    some(tie('condition')).map((or) => ({ or })),
  ),
}));

const variant = one('red', 'green', 'blue', 'red', 'green', 'unknown');
const weight = fc.oneof(fc.nat(100), fc.nat(100), one(-5, 1.5, 1e9, 2 ** 31));
const entry = fc.oneof(
  fc.tuple(variant, weight),
  fc.tuple(variant),
  fc.tuple(operation(['if'], test, variant, variant), someNumber),
);
const seed = fc.oneof(
  fc.constant([]),
  fc.tuple(withDefault(['email'], word)),
  fc.tuple(
    operation(['cat'], variable('$flagd.flagKey'), withDefault(['plan'], word)),
  ),
);
const fractional = fc
  .tuple(seed, some(entry))
  .map(([first, entries]) => ({ fractional: [...first, ...entries] }));

const { outcome } = fc.letrec<{ outcome: unknown; choice: unknown }>((tie) => ({
  choice: fc.oneof({ maxDepth: 2 }, variant, one(null), tie('outcome')),
  outcome: fc.oneof(
    fractional,
    operation(['!!'], condition),
    operation(['if'], condition, tie('choice')),
    operation(['if'], condition, tie('choice'), tie('choice')),
    operation(['if'], condition, variant, condition, fractional, variant),
  ),
}));

const metadata = fc.dictionary(one('team', 'tier'), fc.oneof(word, number));
const document = fc.record({
  metadata,
  $evaluators: fc.record({ first: test, second: test }),
  flags: fc.record({
    flag: fc.record({
      state: one(...Array(9).fill('ENABLED'), 'DISABLED'),
      variants: one({ red: 'r', green: 'g', blue: 'b', true: 't', false: 'f' }),
      defaultVariant: one('red', 'blue', 'red', null),
      targeting: fc.oneof({ arbitrary: outcome, weight: 20 }, one({})),
      metadata,
    }),
  }),
});

describe('the flagd format', () => {
  afterEach(() => vi.useRealTimers());

  it('answers as @openfeature/flagd-core does', { timeout: 1_800_000 }, () => {
    vi.setSystemTime(now);
    const reasons = new Set();
    const contexts = fc.array(context, { minLength: 10, maxLength: 10 });
    const property = fc.property(document, contexts, (given, people) => {
      const flags = compile(given);
      const sdk = flagdCore(given);
      for (const person of JSON.parse(JSON.stringify(people))) {
        const ours = flags.evaluate('flag', person, now);
        const theirs = sdk.resolveStringEvaluation('flag', 'mine', person);
        reasons.add(ours.reason);
        expect({
          value: ours.value ?? 'mine',
          variant: ours.variant,
          reason: ours.reason,
          errorCode: ours.errorCode,
          flagMetadata: ours.metadata ?? {},
        }).toEqual({ ...theirs, errorMessage: undefined });
      }
    });
    // One case is one document with one context.
    const { seed, numRuns } = cases(3000);
    fc.assert(property, { seed, numRuns: Math.ceil(numRuns / 10) });
    expect(reasons).toEqual(
      new Set(['STATIC', 'DEFAULT', 'TARGETING_MATCH', 'DISABLED', 'ERROR']),
    );
  });
});
