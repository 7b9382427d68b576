import { execFile, spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { compile } from '@flagrelay/core';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { cases } from '../reference/cases.ts';
import { temporaryFolder } from '../support/relay.ts';
import { describeWith, findProgram } from '../support/requirements.ts';

// Any operator gets any operands here, so most of these rules are nonsense.
// They must be the same nonsense as in flagd.

const one = fc.constantFrom;
const scalar = one<unknown>(
  ...[null, true, false, 0, 1, 2, -1, 2.5, 30, 1e6, 1e21, 1e-7],
  ...['', ' ', 'a', 'b', 'ab', ' a ', 'größe', '😀', '\uffff', 'plan', 'tags'],
  ...['0', '1', '30', '2.5', ' 1', '1e1', '1e999', '0x10', '0x1p4', '1_0'],
  ...['Inf', 'nan', '1.2', 'v1.2.3', '1.2.3-rc.1', '1.2-rc', '2+b', 'true'],
);
const few = <Item>(item: fc.Arbitrary<Item>, minLength = 0, maxLength = 3) =>
  fc.array(item, { minLength, maxLength });
// flagd runs a map from the context as a rule if it has exactly one key.
const map = fc.record({ plan: scalar, age: scalar });
const context = fc.record(
  {
    targetingKey: fc.oneof(fc.string({ unit: 'grapheme' }), scalar),
    plan: scalar,
    age: scalar,
    tags: few(scalar),
    orders: few(map),
    user: map,
  },
  { requiredKeys: [] },
);

const name = one(
  ...[
    'plan',
    'age',
    'tags',
    'tags.0',
    'tags.x',
    'orders.1.age',
    'user',
    'user.plan',
  ],
  ...['.plan', 'current', 'accumulator', 'absent', '$flagd.flagKey'],
);
const call = (names: string[], argument: fc.Arbitrary<unknown>) =>
  fc.tuple(one(...names), argument).map(([key, value]) => ({ [key]: value }));
const variable = call(['var'], fc.oneof(name, name, fc.tuple(name, scalar)));
const operators = [
  ...['==', '!=', '===', '!==', '<', '<=', '>', '>=', '!', '!!', 'in', '+'],
  ...['*', '%', 'abs', 'cat', 'merge', 'starts_with', 'ends_with'],
  ...['contains_all', 'contains_any', 'contains_none'],
];
const plain = fc.oneof(scalar, variable);
const items = fc.oneof(
  call(['var'], one('tags', 'orders', 'plan')),
  few(scalar),
);
const step = call(
  ['==', '<', '+', 'cat', 'in', 'or'],
  few(fc.oneof(plain, one({ var: '' })), 2, 2),
);

const { rule } = fc.letrec<{ rule: unknown; operand: unknown }>((tie) => {
  const operand = tie('operand');
  const entry = fc.tuple(operand, fc.oneof(fc.nat(100), one(1e9), plain));
  return {
    operand: fc.oneof({ maxDepth: 2 }, plain, plain, few(plain), tie('rule')),
    rule: fc.oneof(
      { arbitrary: call(operators, few(operand, 2, 2)), weight: 6 },
      call(operators, fc.oneof(few(operand), plain)),
      call(['-', '/', 'min', 'max', 'and', 'or', 'if', '?:'], few(operand, 1)),
      call(['substr'], fc.tuple(operand, one(0, 1, -1, 9), one(0, 1, -1, 9))),
      call(['-', '/', 'min', 'max'], plain),
      call(['missing'], few(name)),
      call(['missing_some'], fc.tuple(one(0, 1, 2), few(name))),
      call(['all', 'some', 'none', 'filter', 'map'], fc.tuple(items, step)),
      call(['reduce'], fc.tuple(items, step, scalar)),
      call(['sem_ver'], fc.tuple(plain, one('=', '<', '>=', '^', '~'), plain)),
      call(
        ['fractional'],
        fc
          .tuple(few(plain, 0, 1), few(entry, 1))
          .map(([seed, entries]) => [...seed, ...entries]),
      ),
      one({ $ref: 'shared' }, { unknown: [] }),
    ),
  };
});

/** Hashes what the rule gives into one of many variants, to compare it. */
const digestOf = (value: unknown) => ({
  fractional: [{ cat: value }, ...[...'cdefghijklmnop'].map((key) => [key])],
});
const targeting = rule.chain((given) =>
  one(given, { '!!': [given] }, digestOf([given, '.']), digestOf(given)),
);
const variants = Object.fromEntries(
  [...'abcdefghijklmnop12', 'true', 'false'].map((key) => [key, key]),
);
const document = fc.record({
  $evaluators: fc.record({ shared: call(operators, few(plain, 2, 2)) }),
  flags: fc.record({
    flag: targeting.map((targeting) => ({
      state: 'ENABLED',
      variants,
      defaultVariant: 'a',
      targeting,
    })),
  }),
});

/** Builds and starts flagd's evaluator. Gives a function that asks it. */
async function startFlagd() {
  const program = join(temporaryFolder().path, 'evaluator');
  const cwd = join(import.meta.dirname, 'flagd-evaluator');
  await promisify(execFile)('go', ['build', '-o', program], { cwd });
  const child = spawn(program, { stdio: ['pipe', 'pipe', 'inherit'] });
  onTestFinished(() => void child.kill());
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  return async (request: object) => {
    child.stdin.write(`${JSON.stringify(request)}\n`);
    return JSON.parse((await lines.next()).value);
  };
}

describeWith({ Go: findProgram('go') }, 'the flagd format', () => {
  it('answers as flagd does', { timeout: 1_800_000 }, async () => {
    const ask = await startFlagd();
    // One case is one rule with one context.
    const { seed, numRuns } = cases(20_000);
    const served = new Set();
    await fc.assert(
      fc.asyncProperty(
        document,
        few(context, 10, 10),
        async (given, people) => {
          const flags = compile(given);
          const ours = people.map((person) => {
            const { variant, reason, errorCode } = flags.evaluate(
              'flag',
              person,
            );
            served.add(variant ?? errorCode);
            return { variant, reason, errorCode };
          });
          expect(ours).toEqual(
            await ask({ document: given, contexts: people }),
          );
        },
      ),
      { seed, numRuns: Math.ceil(numRuns / 10) },
    );
    // The cases must reach every bucket of a digest, both truths and both errors.
    const reached = [
      ...'cdefghijklmnop',
      'true',
      'false',
      'GENERAL',
      'PARSE_ERROR',
    ];
    expect([...served]).toEqual(expect.arrayContaining(reached));
  });
});
