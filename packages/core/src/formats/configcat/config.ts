import type { Compilation } from '../../compiler/compilation.ts';
import type { Field } from '../../compiler/field.ts';
import type { Part } from '../../compiler/part.ts';
import { errorResult, type Evaluator } from '../../result.ts';
import type { Test } from './comparators.ts';

/** ConfigCat's word for a flag. */
export interface Setting {
  readonly part: Part;
  readonly field: Field;
  /** Replaced when the setting is compiled, so look it up at evaluation time. */
  evaluate: Evaluator;
  /** What other settings call. */
  shared?: Evaluator;
}

export interface Segment {
  readonly part: Part;
  readonly field: Field;
  /** Compiled on first use. `undefined` means "cannot be evaluated". */
  evaluate?: Evaluator<boolean | undefined>;
}

const uncompiled = errorResult('PARSE_ERROR', 'the flag did not compile.');

/** The things in a `config_v6.json` that conditions refer to. */
export class Config {
  readonly compilation: Compilation;
  readonly salt: string | undefined;
  readonly segments: readonly Segment[];
  readonly settings: ReadonlyMap<string, Setting>;
  // Settings share these, so that a bulk request has less memory to go through.
  readonly tests = new Map<string, Test>();

  constructor(document: Field, compilation: Compilation) {
    this.compilation = compilation;
    this.salt = document.get('p').optional?.get('s').optional?.text();
    this.segments = document
      .get('s')
      .items()
      .map((field) => {
        const name = field.has('n') ? field.get('n').value : undefined;
        const key = typeof name === 'string' ? name : field.key;
        return { field, part: compilation.part('segment', field, key) };
      });
    this.settings = new Map(
      document
        .get('f')
        .members()
        .map((field) => {
          const part = compilation.part('flag', field);
          return [field.key, { part, field, evaluate: () => uncompiled }];
        }),
    );
  }
}

/** Reads a value of the type that `setting` declares. */
export function readValue(
  field: Field,
  setting: Field,
): boolean | string | number {
  const type = setting.get('t');
  const read =
    valueReaders[type.integer()] ?? type.expected('a setting type from 0 to 3');
  return read(field);
}

const valueReaders: readonly ((field: Field) => boolean | string | number)[] = [
  (field) => field.get('b').boolean(),
  (field) => field.get('s').text(),
  (field) => field.get('i').integer(),
  (field) => field.get('d').number(),
];
