import { compile } from '@flagrelay/core';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { cases } from './cases.ts';
import { config, context } from './configcat-cases.ts';
import { configCatSnapshot, configCatUser } from './configcat-sdk.ts';

const kindOf = (condition) =>
  Object.entries(condition).map(([kind, { c }]) => `${kind}${c}`)[0];

/** What the SDK's answer proves about the way that it took. */
function* evidence(setting, details) {
  if (details.isDefaultValue) {
    yield /Circular/.test(details.errorMessage) ? 'cycle' : 'fault';
    return;
  }
  if (details.matchedPercentageOption) {
    yield details.matchedTargetingRule ? 'split in a rule' : 'split';
  }
  for (const rule of setting.r) {
    if (rule === details.matchedTargetingRule) {
      for (const condition of rule.c) yield `${kindOf(condition)} holds`;
      return;
    }
    if (rule.c.length === 1 && rule.s) yield `${kindOf(rule.c[0])} fails`;
  }
}

const parameters = cases(500);

it(
  'serves the value and variation id that @configcat/sdk serves',
  { timeout: parameters.numRuns * 200 },
  async () => {
    const seen = new Map();
    const contexts = fc.array(context, {
      minLength: 1,
      maxLength: 16,
      size: 'max',
    });
    await fc.assert(
      fc.asyncProperty(config, contexts, async (document, contexts) => {
        const flags = compile(document);
        const snapshot = await configCatSnapshot(document);
        expect(flags.keys).toEqual(snapshot.getAllKeys());
        for (const context of contexts) {
          const user = configCatUser(context);
          const theirs = flags.keys.map((key) => {
            const details = snapshot.getValueDetails(key, undefined, user);
            for (const fact of evidence(
              snapshot.fetchedConfig.f[key],
              details,
            )) {
              seen.set(fact, (seen.get(fact) ?? 0) + 1);
            }
            const { value, variationId, isDefaultValue } = details;
            return [
              value,
              variationId,
              isDefaultValue ? 'PARSE_ERROR' : undefined,
            ];
          });
          const ours = flags.keys.map((key) => {
            const { value, variant, errorCode } = flags.evaluate(key, context);
            return [value, variant, errorCode];
          });
          expect(ours).toEqual(theirs);
        }
      }),
      parameters,
    );

    const comparators = Array.from({ length: 36 }, (_, code) => `u${code}`);
    const wanted = [...comparators, 's0', 's1', 'p0', 'p1']
      .flatMap((kind) => [`${kind} holds`, `${kind} fails`])
      .concat('split', 'split in a rule', 'cycle', 'fault');
    expect(wanted.filter((fact) => (seen.get(fact) ?? 0) < 10)).toEqual([]);
  },
);
