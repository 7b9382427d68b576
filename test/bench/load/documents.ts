// The same flags in each format: two rules and a split. To give one to a peer:
//   npx tsx test/bench/load/documents.ts configcat > flags.json
import { argv } from 'node:process';

const plans = ['free', 'pro', 'team', 'enterprise'];
const regions = ['ca', 'no', 'us', 'de', 'jp', 'br', 'in', 'za'];

export const keyOf = (index: number) => `flag-${index}`;

/** No two are equal, so no cache of responses can help. */
export function contextOf(index: number) {
  return {
    targetingKey: `user-${index}-${(Math.imul(index, 2654435761) >>> 0).toString(36)}`,
    mail: `person${index}@${index % 10 === 0 ? 'example.com' : 'example.org'}`,
    plan: plans[index % 4],
    region: regions[(index >> 2) % 8],
  };
}

/** Contexts that also have a version and a number. */
export function people(count: number) {
  return Array.from({ length: count }, (_, index) => ({
    ...contextOf(index),
    version: `${2 + (index % 4)}.${index % 7}.0`,
    age: 18 + (index % 50),
  }));
}

function flagsOf(
  count: number,
  define: (choice: { plan: string; near: string[]; share: number }) => object,
) {
  return Object.fromEntries(
    Array.from({ length: count }, (_, index) => [
      keyOf(index),
      define({
        plan: plans[index % 4],
        near: [regions[index % 8], regions[(index + 3) % 8]],
        share: 10 + (index % 8) * 10,
      }),
    ]),
  );
}

const variants = { on: true, off: false };

export const documents = {
  flagrelay: (count: number) => ({
    flagrelay: 1,
    flags: flagsOf(count, ({ plan, near, share }) => ({
      rules: [
        {
          when: { attribute: 'mail', op: 'ends_with', value: '@example.com' },
          serve: 'on',
        },
        {
          when: [
            { attribute: 'plan', op: 'eq', value: plan },
            { attribute: 'region', op: 'in', value: near },
          ],
          serve: 'off',
        },
      ],
      default: { split: { on: share, off: 100 - share } },
    })),
  }),

  configcat: (count: number) => {
    const [on, off] = [true, false].map((b) => ({
      v: { b },
      i: b ? 'on' : 'off',
    }));
    return {
      p: { s: 'salt' },
      f: flagsOf(count, ({ plan, near, share }) => ({
        t: 0,
        r: [
          { c: [{ u: { a: 'mail', c: 32, l: ['@example.com'] } }], s: on },
          {
            c: [
              { u: { a: 'plan', c: 28, s: plan } },
              { u: { a: 'region', c: 0, l: near } },
            ],
            s: off,
          },
        ],
        p: [
          { ...on, p: share },
          { ...off, p: 100 - share },
        ],
        ...off,
      })),
    };
  },

  goff: (count: number) =>
    flagsOf(count, ({ plan, near, share }) => ({
      variations: variants,
      targeting: [
        { query: 'mail ew "@example.com"', variation: 'on' },
        {
          query: `plan eq "${plan}" and region in ${JSON.stringify(near)}`,
          variation: 'off',
        },
      ],
      defaultRule: { percentage: { on: share, off: 100 - share } },
    })),

  flagd: (count: number) => ({
    flags: flagsOf(count, ({ plan, near, share }) => ({
      state: 'ENABLED',
      variants,
      defaultVariant: 'off',
      targeting: {
        if: [
          { ends_with: [{ var: 'mail' }, '@example.com'] },
          'on',
          {
            and: [
              { '==': [{ var: 'plan' }, plan] },
              { in: [{ var: 'region' }, near] },
            ],
          },
          'off',
          {
            fractional: [
              ['on', share],
              ['off', 100 - share],
            ],
          },
        ],
      },
    })),
  }),
};

export const flagCount = 200;

if (argv[1] === import.meta.filename) {
  console.log(JSON.stringify(documents[argv[2]](flagCount)));
}
