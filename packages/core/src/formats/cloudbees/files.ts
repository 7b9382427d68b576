import type { Field } from '../../compiler/field.ts';
import type { Problem } from '../../compiler/problem.ts';
import { isScalar } from '../../compiler/scalars.ts';
import { mapInSteps, type Steps } from '../../compiler/steps.ts';
import { isList } from '../../json.ts';
import { isDisabled, type Targeting } from './experiment.ts';

const kinds = {
  experiment: { folder: 'experiments', nameKey: 'flag' },
  'target-group': { folder: 'target_groups', nameKey: 'name' },
};

function nameAt(field: Field, key: string): string | undefined {
  const name = field.has(key) ? field.get(key).value : undefined;
  return isScalar(name) && name !== '' ? String(name) : undefined;
}

/** The files of one type, with the names inside. A document may be one file. */
export function* readFiles(
  document: Field,
  type: keyof typeof kinds,
  problems: Problem[],
): Steps<{ name: string; field: Field }[]> {
  const { folder, nameKey } = kinds[type];
  const files = document.has('type')
    ? [document].filter((file) => nameAt(file, 'type') === type)
    : document.get(folder).members();
  const named = yield* mapInSteps(files, (field) => {
    const name = nameAt(field, nameKey);
    const given = nameAt(field, 'type');
    if (name !== undefined && (given ?? type) === type)
      return [{ name, field }];
    problems.push({
      severity: given === type || name !== undefined ? 'error' : 'warning',
      message: `this file is left out: it needs "type: ${type}" and a "${nameKey}".`,
      path: field.path,
    });
    return [];
  });
  return named.flat();
}

/** Groups the experiments' rules by flag, with enabled experiments first. */
export function* targetingsByFlag(
  experiments: readonly { name: string; field: Field }[],
): Steps<Map<string, Targeting[]>> {
  const byFlag = new Map<string, Targeting[]>();
  const add = (name: string, targeting: Targeting): void => {
    byFlag.set(name, [...(byFlag.get(name) ?? []), targeting]);
  };
  for (const { name, field: experiment } of experiments) {
    add(name, { experiment, field: experiment });
    const platforms = experiment.get('platforms');
    for (const field of isList(platforms.value) ? platforms.items() : []) {
      // A platform can know the flag by another name.
      add(nameAt(field, 'flag') ?? name, { experiment, field });
    }
    yield;
  }
  const rank = ({ experiment }: Targeting): number =>
    Number(isDisabled(experiment));
  for (const [name, targetings] of byFlag) {
    targetings.sort((left, right) => rank(left) - rank(right));
    // The platforms of an experiment that lost are ignored with it.
    const winner = targetings.find(
      ({ experiment, field }) => field === experiment,
    );
    const kept = targetings.filter(
      ({ experiment, field }) =>
        field === experiment ||
        experiment === winner?.experiment ||
        nameAt(experiment, 'flag') !== name,
    );
    byFlag.set(name, kept);
    yield;
  }
  return byFlag;
}
