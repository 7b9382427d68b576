import { compile, toGoffConfiguration } from '@flagrelay/core';
import fc from 'fast-check';
import { beforeAll, expect, it } from 'vitest';
import { cases as parametersFor } from '../reference/cases.ts';
import { describeWith, findProgram } from '../support/requirements.ts';
import { loadVendorEngine, type VendorResult } from './goff/engine.ts';
import { flagAround, flagWith, now } from './goff/flags.ts';
import { context, expression, logic, slipped } from './goff/queries.ts';
import { installTimeoutMs } from './toolchains.ts';

/** For each property. One case is one flag, context and time. */
const { seed, numRuns: cases } = parametersFor(3000);
const contextsPerFlag = 10;
const timeout = 60_000 + cases * 20;

let vendorEngine: Awaited<ReturnType<typeof loadVendorEngine>>;

/** The vendor's result in OpenFeature's words. */
function translate(result: VendorResult) {
  const { value, variationType, reason, errorCode, metadata } = result;
  if (errorCode) return { reason };
  return {
    reason: reason === 'TARGETING_MATCH_SPLIT' ? 'SPLIT' : reason,
    ...(reason !== 'DISABLED' && { value, variant: variationType }),
    metadata,
  };
}

/** Gives how often each reason was agreed on, and how often there was no answer. */
function compare(flags: fc.Arbitrary<object>) {
  const tally: Record<string, number> = {};
  const count = (outcome: string) =>
    (tally[outcome] = (tally[outcome] ?? 0) + 1);
  const situations = fc.array(fc.tuple(context, now), {
    minLength: contextsPerFlag,
    maxLength: contextsPerFlag,
  });
  const keys = fc.constantFrom('checkout', 'größe');
  const property = fc.property(keys, flags, situations, (key, flag, all) => {
    const ours = compile({ [key]: flag }, { format: 'goff' });
    const sent = toGoffConfiguration({ [key]: flag }).flags[key];
    // The engine alone would run a flag that the vendor's relay refuses to load.
    fc.pre(sent !== undefined);
    expect(sent).toEqual(flag);
    for (const [context, time] of all) {
      const theirs = vendorEngine(key, flag, context, time);
      count(theirs?.reason ?? 'panicked');
      const { value, variant, reason, metadata, errorCode } = ours.evaluate(
        key,
        context,
        time,
      );
      if (!theirs) {
        // The vendor's relay survives a panic, and counts that query as false.
        expect(variant, JSON.stringify({ flag, context })).not.toBe('yes');
        continue;
      }
      expect(
        errorCode ? { reason } : { value, variant, reason, metadata },
        JSON.stringify({ flag, context, time }),
      ).toEqual(translate(theirs));
    }
  });
  fc.assert(property, {
    seed,
    numRuns: Math.ceil(cases / contextsPerFlag),
    endOnFailure: true,
  });
  if (process.env.FLAG_CASES) console.log(tally);
  expect(tally.panicked ?? 0).toBeLessThan(cases / 4);
  return tally;
}

describeWith(
  { python3: findProgram('python3') },
  "the goff format beside GO Feature Flag's engine",
  () => {
    beforeAll(async () => {
      vendorEngine = await loadVendorEngine();
    }, installTimeoutMs);

    it.for([
      ['expressions', expression],
      ['JSONLogic', logic],
      ['expressions with slips in them', slipped],
    ] as const)('agrees on %s', { timeout }, ([, queries]) => {
      const tally = compare(queries.map(flagAround));
      expect(tally.TARGETING_MATCH).toBeGreaterThan(cases / 10);
      expect(tally.DEFAULT).toBeGreaterThan(cases / 10);
    });

    it('refuses the queries that fail when run without attributes', () => {
      // The engine adds these attributes, and the vendor's check does not.
      const queries = expression.filter((it) => !/key|anonymous/i.test(it));
      const holds = (query: string) =>
        vendorEngine('flag', flagAround(query), {})?.value;
      const outcomes = fc
        .sample(queries, { seed, numRuns: 500 })
        .map((query) => {
          const { errorCode } = compile({ flag: flagAround(query) }).evaluate(
            'flag',
          );
          const fails = !holds(query) && !holds(`not (${query})`);
          expect(errorCode, query).toBe(fails ? 'PARSE_ERROR' : undefined);
          return fails;
        });
      expect(outcomes).toContain(true);
    });

    it('agrees on splits, rollouts and bucketing keys', { timeout }, () => {
      expect(
        Object.keys(compare(flagWith(fc.oneof(expression, logic)))),
      ).toEqual(
        expect.arrayContaining([
          ...['STATIC', 'DEFAULT', 'TARGETING_MATCH', 'TARGETING_MATCH_SPLIT'],
          ...['SPLIT', 'DISABLED', 'ERROR'],
        ]),
      );
    });
  },
);
