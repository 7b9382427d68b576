import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { compile } from '@flagrelay/core';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { cases } from '../reference/cases.ts';
import {
  casesOf,
  contextOf,
  featureNames,
  mixed,
} from '../reference/flagsmith-cases.ts';
import { servedValue } from '../support/flagsmith.ts';
import { installPython } from './toolchains.ts';

it(
  "serves what Flagsmith's Python engine serves, for traits of any type",
  { timeout: 900_000 },
  async () => {
    const samples = fc
      .sample(casesOf(mixed), cases(250))
      .map(([document, people]) => [
        document,
        people.filter(({ identifier }) => identifier),
      ]);
    const answers = execFileSync(
      await installPython(),
      [join(import.meta.dirname, 'flagsmith_engine.py')],
      {
        input: samples.map((sample) => JSON.stringify(sample)).join('\n'),
        encoding: 'utf8',
        maxBuffer: 1 << 28,
      },
    )
      .trim()
      .split('\n');

    const mismatches = samples.flatMap(([document, people], sample) => {
      const flags = compile(document);
      const theirs = JSON.parse(answers[sample]);
      return people.flatMap((person, index) =>
        featureNames
          .filter(
            (key) =>
              flags.evaluate(key, contextOf(person)).value !==
              servedValue(theirs[index][key]),
          )
          .map((key) =>
            JSON.stringify({
              key,
              person,
              theirs: theirs[index][key],
              segments: document.project.segments,
            }),
          ),
      );
    });
    expect(mismatches.slice(0, 1)).toEqual([]);
  },
);
