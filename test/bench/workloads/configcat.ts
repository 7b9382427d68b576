import {
  configCatSnapshot,
  configCatUser,
  hashed,
  hashedSlice,
} from '../../reference/configcat-sdk.ts';
import type { Workload } from '../engine.ts';

const salt = 'kq0Yc1n3Vb8rT5uW2xZ7aD4fG6hJ9mP0sL1eR3tY5iU=';
const domains = ['example.com', 'mail.example.org', 'shop.example.net'];
const countries = ['CA', 'DE', 'HU', 'JP', 'NO', 'US', 'BR'];
const plans = ['free', 'free', 'team', 'pro', 'enterprise'];

function person(index: number) {
  const id = hashed(String(index), salt).slice(0, 32);
  return {
    targetingKey: id.replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
    email: `person.${index}@${domains[index % domains.length]}`,
    country: countries[index % countries.length],
    plan: plans[index % plans.length],
    version: `${2 + (index % 4)}.${index % 11}.${index % 13}`,
    seats: index % 250,
    roles: index % 9 === 0 ? ['member', 'admin'] : ['member'],
  };
}

const contexts = Array.from({ length: 2000 }, (_, index) => person(index));
const invited = contexts.filter((_, index) => index % 40 === 0);

const on = { v: { b: true }, i: 'on' };
const off = { v: { b: false }, i: 'off' };
const onIf = (...conditions: object[]) => ({ c: conditions, s: on });
const toggle = (...rules: object[]) => ({ t: 0, r: rules, ...off });
const split = (percent: number) => [
  { p: percent, ...on },
  { p: 100 - percent, ...off },
];

const segments = [
  {
    n: 'Staff',
    r: [
      { a: 'Email', c: 24, l: [hashedSlice('@example.com', `${salt}Staff`)] },
    ],
  },
  { n: 'Paying', r: [{ a: 'plan', c: 0, l: ['team', 'pro', 'enterprise'] }] },
];

const settings = {
  darkMode: { t: 0, ...on },
  maintenance: { t: 0, ...off },
  banner: { t: 1, v: { s: 'Welcome back' }, i: 'welcome' },
  timeoutSeconds: { t: 3, v: { d: 2.5 }, i: 'usual' },
  europeanTerms: toggle(onIf({ u: { a: 'Country', c: 0, l: ['DE', 'HU'] } })),
  adminTools: toggle(onIf({ u: { a: 'roles', c: 34, l: ['admin'] } })),
  uploadLimit: {
    t: 2,
    r: [
      {
        c: [
          { u: { a: 'plan', c: 28, s: 'enterprise' } },
          { u: { a: 'seats', c: 15, d: 100 } },
        ],
        s: { v: { i: 5000 }, i: 'huge' },
      },
      {
        c: [{ u: { a: 'Email', c: 2, l: ['@shop.', '@store.'] } }],
        s: { v: { i: 500 }, i: 'large' },
      },
    ],
    v: { i: 10 },
    i: 'small',
  },
  privateBeta: toggle(
    onIf({
      u: {
        a: 'Email',
        c: 16,
        l: invited.map(({ email }) => hashed(email, `${salt}privateBeta`)),
      },
    }),
  ),
  staffPreview: toggle(onIf({ s: { s: 0, c: 0 } })),
  prioritySupport: toggle(onIf({ s: { s: 1, c: 0 } })),
  newSync: toggle(
    onIf(
      { u: { a: 'version', c: 9, s: '3.2.0' } },
      { u: { a: 'version', c: 6, s: '5.0.0' } },
    ),
  ),
  forceUpdate: toggle(
    onIf({ u: { a: 'version', c: 4, l: ['2.0.0', '2.4.4', '3.1.1'] } }),
  ),
  newSearch: { t: 0, p: split(20), ...off },
  newCheckout: toggle(onIf({ s: { s: 0, c: 0 } }), {
    c: [{ u: { a: 'Country', c: 0, l: ['CA', 'US', 'NO'] } }],
    p: split(50),
  }),
  offlineMode: toggle(onIf({ p: { f: 'newSync', c: 0, v: { b: true } } })),
};

export async function workload(): Promise<
  Workload<ReturnType<typeof configCatUser>>
> {
  // Both sides get parsed JSON, as they do in use.
  const { document, people } = JSON.parse(
    JSON.stringify({
      document: { p: { s: salt }, s: segments, f: settings },
      people: contexts.map((context) => ({
        context,
        user: configCatUser(context),
      })),
    }),
  );
  const snapshot = await configCatSnapshot(document);
  return {
    vendor: '@configcat/sdk, snapshot.getValue',
    document,
    people,
    evaluate: (key, user) => snapshot.getValue(key, undefined, user),
  };
}
