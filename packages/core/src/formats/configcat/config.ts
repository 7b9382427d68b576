import type { Compilation } from '../../compiler/compilation.ts';
import type { Declaration, Declarations } from '../../compiler/declaration.ts';
import type { Field } from '../../compiler/field.ts';
import { mapInSteps, type Steps } from '../../compiler/steps.ts';
import type { Result } from '../../result.ts';

/** ConfigCat's word for a flag. */
export type Setting = Declaration<Result>;

/** Its value is `undefined` for a user for whom it cannot be evaluated. */
export type Segment = Declaration<boolean | undefined>;

/** The things in a `config_v6.json` that conditions refer to. */
export interface Config {
  readonly compilation: Compilation;
  readonly salt: string | undefined;
  readonly segments: readonly Segment[];
  readonly settings: Declarations<Result>;
}

export function* readConfig(
  document: Field,
  compilation: Compilation,
): Steps<Config> {
  const salt = document.get('p').optional?.get('s').optional?.text();
  const segments = yield* mapInSteps(
    document.get('s').items(),
    (field): Segment => {
      const name = field.has('n') ? field.get('n').value : undefined;
      const key = typeof name === 'string' ? name : field.key;
      return compilation.declare('segment', field, key);
    },
  );
  const settings = yield* compilation.declareAll<Result>(
    'flag',
    document.get('f').members(),
  );
  return { compilation, salt, segments, settings };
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
