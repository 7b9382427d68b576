import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { formatNames, type Context } from '@flagrelay/core';
import { expect } from 'vitest';
import { launchRelay, root } from '../support/process.ts';

/** What is compared of a result. No `value` means the caller's default. */
export interface Answer {
  value?: unknown;
  variant?: string;
  metadata?: Record<string, unknown>;
}

export interface Case {
  name: string;
  context: Context;
  expect: Record<string, Answer>;
}

export interface Suite {
  /** Its environment on the relay that `serveSuites` starts. */
  id: string;
  name: string;
  document: unknown;
  cases: Case[];
}

/** Answers one case. It is asked for each flag that the case names. */
export type Evaluate = (
  key: string,
  testCase: Case,
) => Answer | Promise<Answer>;

const folder = resolve(
  root,
  process.env.CONFORMANCE_DIR ?? '../shared/conformance',
);

/** How many expectations each vendor publishes, so that none can go missing. */
const published: Record<string, number | undefined> = {
  configcat: 16_744,
  flagd: 243,
  flagsmith: 1043,
  launchdarkly: 718,
};

/** The engine's formats that have published cases. */
export const formats = formatNames.filter(
  (format) => published[format] ?? existsSync(join(folder, format)),
);

export function loadSuites(format: string): Suite[] {
  const path = join(folder, format);
  if (!existsSync(path)) {
    throw new Error(`${path} is missing. CONFORMANCE_DIR names its parent.`);
  }
  return readdirSync(path)
    .filter((file) => file.endsWith('.json'))
    .sort()
    .flatMap((file) =>
      JSON.parse(readFileSync(join(path, file), 'utf8')).suites.map(
        (suite: Suite) => ({ ...suite, name: `${file}: ${suite.name}` }),
      ),
    )
    .map((suite, index) => ({ ...suite, id: `suite-${index}` }));
}

/** One relay with an environment for each suite. It detects their format. */
export function serveSuites(suites: Suite[]) {
  const bySuite = (entry: (suite: Suite) => [string, unknown]) =>
    Object.fromEntries(suites.map(entry));
  return launchRelay({
    files: bySuite(({ id, document }) => [`${id}.json`, document]),
    options: {
      environments: bySuite(({ id }) => [
        id,
        {
          source: { type: 'file', path: `${id}.json`, polling: true },
          poll_interval: 3600,
        },
      ]),
    },
  });
}

function agrees(answer: Answer, { value, variant, metadata = {} }: Answer) {
  return (
    isDeepStrictEqual(answer.value, value) &&
    (variant === undefined || answer.variant === variant) &&
    Object.entries(metadata).every(
      ([name, wanted]) => answer.metadata?.[name] === wanted,
    )
  );
}

/**
 * Asserts that every expectation of a format holds, and prints their number.
 * `open` is called once for each suite, and the suites run one after another.
 */
export async function expectConformance(
  format: string,
  way: string,
  open: (suite: Suite) => Evaluate | Promise<Evaluate>,
) {
  const wrong: object[] = [];
  let checked = 0;
  for (const suite of loadSuites(format)) {
    const evaluate = await open(suite);
    for (const testCase of suite.cases) {
      const expectations = Object.entries(testCase.expect);
      const answers = await Promise.all(
        expectations.map(([key]) => evaluate(key, testCase)),
      );
      expectations.forEach(([key, expected], index) => {
        const answer = answers[index];
        checked++;
        if (agrees(answer, expected)) return;
        const { name, context } = testCase;
        wrong.push({ suite: suite.name, name, context, key, expected, answer });
      });
    }
  }
  const right = checked - wrong.length;
  process.stdout.write(`${format}, ${way}: ${right} of ${checked} right\n`);
  expect(wrong.slice(0, 10)).toEqual([]);
  expect(checked).toBeGreaterThan(0);
  expect(checked).toBe(published[format] ?? checked);
}
