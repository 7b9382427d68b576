import { compile } from '@flagrelay/core';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { cases } from './cases.ts';
import { offlineClient, servedValue } from '../support/flagsmith.ts';
import { agreed, casesOf, contextOf, featureNames } from './flagsmith-cases.ts';

it("serves what Flagsmith's SDK serves", { timeout: 900_000 }, async () => {
  const seen = new Set();
  await fc.assert(
    fc.asyncProperty(casesOf(agreed), async ([document, people]) => {
      const flags = compile(document);
      for (const person of people) {
        // The SDK keeps the traits of an identity with overrides, so start anew.
        const client = offlineClient(document);
        const theirs = await (person.identifier
          ? client.getIdentityFlags(person.identifier, person.traits)
          : client.getEnvironmentFlags());
        for (const key of featureNames) {
          const flag = theirs.getFlag(key);
          const { value, metadata, reason, rule } = flags.evaluate(
            key,
            contextOf(person),
          );
          seen.add(reason).add(rule?.split(' ')[0]);
          if (value === servedValue(flag) && metadata.enabled === flag.enabled)
            continue;
          expect.fail(
            JSON.stringify({
              key,
              person,
              flag,
              value,
              rule,
              segments: document.project.segments,
            }),
          );
        }
      }
    }),
    {
      ...cases(100),
      endOnFailure: true,
    },
  );
  expect([...seen]).toEqual(
    expect.arrayContaining([
      'DEFAULT',
      'DISABLED',
      'SPLIT',
      'TARGETING_MATCH',
      'segment',
      'identity',
    ]),
  );
});
