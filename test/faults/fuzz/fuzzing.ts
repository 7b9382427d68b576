import { createContext, Script } from 'node:vm';
import type { Context, FlagSet } from '@flagrelay/core';
import fc from 'fast-check';
import { expect } from 'vitest';
import { cases } from '../../reference/cases.ts';

const call = new Script('run()');
const scope = createContext({});

/** With FLAG_CASES raised, a test takes as long as it needs. */
export const unhurried = { timeout: 0 };

/**
 * Checks seeded cases. A test's timeout cannot stop an endless loop, so each case
 * runs under a watchdog that can.
 */
export function fuzz<Case>(
  arbitrary: fc.Arbitrary<Case>,
  usual: number,
  check: (value: Case) => void,
) {
  const guarded = (value: Case) => {
    scope.run = () => check(value);
    call.runInContext(scope, { timeout: 60_000 });
  };
  fc.assert(fc.property(arbitrary, guarded), cases(usual));
}

/** The same for a check that waits. The watchdog guards it until it first does. */
export function fuzzAsync<Case>(
  arbitrary: fc.Arbitrary<Case>,
  usual: number,
  check: (value: Case) => Promise<void>,
) {
  const guarded = async (value: Case) => {
    scope.run = () => check(value);
    await call.runInContext(scope, { timeout: 60_000 });
  };
  return fc.assert(fc.asyncProperty(arbitrary, guarded), cases(usual));
}

/** Up to three splices: where, how much goes, and which of `pieces` comes. */
export function splices(pieces: fc.Arbitrary<string | Uint8Array>) {
  const place = fc.noBias(fc.nat(9999));
  return fc.array(fc.tuple(place, fc.nat(4), pieces), { maxLength: 3 });
}

export function spliced(
  whole: string | Buffer,
  edits: [number, number, string | Uint8Array][],
) {
  return edits.reduce((bytes, [place, length, piece]) => {
    const at = place % (bytes.length + 1);
    const [head, tail] = [bytes.subarray(0, at), bytes.subarray(at + length)];
    return Buffer.concat([head, Buffer.from(piece), tail]);
  }, Buffer.from(whole));
}

export const noise = fc.uint8Array({ maxLength: 4 });

/**
 * Evaluates every flag. `evaluate` turns whatever a format throws into a result,
 * so this looks for that result too.
 */
export function evaluateAll(flags: FlagSet, context: Context) {
  return flags.keys.map((key) => {
    const result = flags.evaluate(key, context, Date.UTC(2027, 0, 15));
    if (result.errorCode === 'GENERAL') {
      expect(result.errorMessage).not.toContain(' failed: ');
    }
    return result;
  });
}
