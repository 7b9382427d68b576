import { createHash } from 'node:crypto';
import type { Context } from '@flagrelay/core';
import { flagdCore } from '../../reference/flagd-sdk.ts';
import type { Workload } from '../engine.ts';

const hosts = ['acme.example', 'mail.example.org', 'shop.example.net'];
const regions = ['CA', 'DE', 'FR', 'JP', 'NO', 'US', 'BR'];
const tiers = ['free', 'free', 'team', 'pro', 'enterprise'];

const contexts = Array.from({ length: 2000 }, (_, index) => ({
  targetingKey: createHash('md5').update(String(index)).digest('hex'),
  email: `user${index}@${hosts[index % hosts.length]}`,
  country: regions[index % regions.length],
  account: { tier: tiers[index % tiers.length], seats: index % 250 },
  appVersion: `${2 + (index % 4)}.${index % 11}.${index % 13}`,
  groups: index % 9 === 0 ? ['everyone', 'admins'] : ['everyone'],
}));

const flag = (variants: object, targeting?: object) => ({
  state: 'ENABLED',
  variants,
  defaultVariant: Object.keys(variants)[0],
  targeting,
});
const toggle = (targeting?: object) =>
  flag({ off: false, on: true }, targeting);
const onIf = (condition: object) => toggle({ if: [condition, 'on', null] });
const email = { var: 'email' };
const country = { var: 'country' };
const tier = { var: 'account.tier' };
const release = (relation: string, version: string) => ({
  sem_ver: [{ var: 'appVersion' }, relation, version],
});
const testers = contexts
  .filter((_, index) => index % 40 === 0)
  .map((context) => context.email);

const definition = {
  $evaluators: {
    staff: { ends_with: [email, '@acme.example'] },
    paying: { in: [tier, ['team', 'pro', 'enterprise']] },
  },
  flags: {
    'dark-mode': toggle(),
    maintenance: toggle(),
    banner: flag({ welcome: 'Welcome back', sale: 'Half price' }),
    'timeout-seconds': flag({ usual: 2.5, patient: 10 }),
    'european-terms': onIf({ in: [country, ['DE', 'FR']] }),
    'admin-tools': onIf({ in: ['admins', { var: 'groups' }] }),
    'upload-limit': flag(
      { small: 10, large: 500, huge: 5000 },
      {
        if: [
          {
            and: [
              { '==': [tier, 'enterprise'] },
              { '>=': [{ var: 'account.seats' }, 100] },
            ],
          },
          'huge',
          { in: ['@shop.', email] },
          'large',
        ],
      },
    ),
    'private-beta': onIf({ in: [email, testers] }),
    'staff-preview': onIf({ $ref: 'staff' }),
    'priority-support': onIf({ $ref: 'paying' }),
    'new-sync': onIf({ and: [release('>=', '3.2.0'), release('<', '5.0.0')] }),
    launched: onIf({ '>': [{ var: '$flagd.timestamp' }, 1_700_000_000] }),
    'new-search': toggle({
      fractional: [
        ['on', 20],
        ['off', 80],
      ],
    }),
    'header-color': flag(
      { red: '#c00', green: '#0c0', blue: '#00c' },
      {
        fractional: [
          { cat: [{ var: '$flagd.flagKey' }, email] },
          ['red', 50],
          ['green', 25],
          ['blue', 25],
        ],
      },
    ),
    'new-checkout': toggle({
      if: [
        { $ref: 'staff' },
        'on',
        { in: [country, ['CA', 'US', 'NO']] },
        { fractional: [['on'], ['off']] },
      ],
    }),
  },
};

export function workload(): Workload<Context> {
  // Both sides get parsed JSON, as they do in use.
  const [document, parsed] = JSON.parse(JSON.stringify([definition, contexts]));
  const core = flagdCore(document);
  return {
    vendor: '@openfeature/flagd-core, getFlag(key).evaluate',
    document,
    people: parsed.map((context: Context) => ({ context, user: context })),
    evaluate: (key, user) => core.getFlag(key)?.evaluate(user).value,
  };
}
