import { createHash } from 'node:crypto';
import { loadVendorEngine } from '../../interop/goff/engine.ts';
import type { Workload } from '../engine.ts';

const domains = ['example.com', 'mail.example.org', 'shop.example.net'];
const countries = ['CA', 'DE', 'HU', 'JP', 'NO', 'US', 'BR'];
const plans = ['free', 'free', 'team', 'pro', 'enterprise'];

const contexts = Array.from({ length: 200 }, (_, index) => ({
  targetingKey: createHash('md5').update(String(index)).digest('hex'),
  email: `person.${index}@${domains[index % domains.length]}`,
  country: countries[index % countries.length],
  plan: plans[index % plans.length],
  version: `${2 + (index % 4)}.${index % 11}.${index % 13}`,
  seats: index,
  company: { id: `company-${index % 30}` },
}));
const invited = contexts.filter((_, index) => index % 8 === 0);

const variations = { on: true, off: false };
const toggle = (fields: object) => ({
  variations,
  defaultRule: { variation: 'off' },
  ...fields,
});
const onIf = (query: string) =>
  toggle({ targeting: [{ query, variation: 'on' }] });

const flags = {
  maintenance: toggle({}),
  banner: { variations: { a: 'Welcome' }, defaultRule: { variation: 'a' } },
  europeanTerms: onIf('country in ["DE", "HU"]'),
  staffPreview: onIf('email ew "@example.com" and not (plan eq "free")'),
  newSync: onIf('version ge 3.2.0 and version lt 5.0.0'),
  pilot: onIf('company.id eq "company-7" or seats gt 150'),
  privateBeta: onIf(
    `key in ${JSON.stringify(invited.map((it) => it.targetingKey))}`,
  ),
  prioritySupport: onIf(
    '{"and": [{"==": [{"var": "plan"}, "pro"]}, {">": [{"var": "seats"}, 20]}]}',
  ),
  newSearch: toggle({ defaultRule: { percentage: { on: 20, off: 80 } } }),
  newCheckout: toggle({
    bucketingKey: 'company.id',
    targeting: [{ query: 'country ne "US"', percentage: { on: 50, off: 50 } }],
  }),
  // Both have ended, so that the two sides agree whenever they are asked.
  newEditor: toggle({
    defaultRule: {
      progressiveRollout: {
        initial: { variation: 'off', date: '2020-01-01T00:00:00Z' },
        end: { variation: 'on', percentage: 60, date: '2020-02-01T00:00:00Z' },
      },
    },
  }),
  launch: toggle({
    scheduledRollout: [
      { date: '2020-01-01T00:00:00Z', defaultRule: { variation: 'on' } },
    ],
  }),
};

/** The vendor has no engine in JavaScript. This one needs Python to install. */
export async function workload(): Promise<Workload<object>> {
  const { document, people } = JSON.parse(
    JSON.stringify({
      document: flags,
      people: contexts.map((context) => ({ context, user: context })),
    }),
  );
  const evaluate = await loadVendorEngine();
  return {
    vendor: "GO Feature Flag's WebAssembly engine, JSON in and out",
    document,
    people,
    evaluate: (key, user) => evaluate(key, document[key], user)?.value,
  };
}
