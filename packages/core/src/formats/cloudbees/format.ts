import type { Compilation } from '../../compiler/compilation.ts';
import type { Declaration } from '../../compiler/declaration.ts';
import { reportCycles } from '../../compiler/dependencies.ts';
import { Field } from '../../compiler/field.ts';
import type { Format } from '../../compiler/format.ts';
import type { Part } from '../../compiler/part.ts';
import { mapInSteps } from '../../compiler/steps.ts';
import type { Result } from '../../result.ts';
import { compileTargetGroup } from './condition.ts';
import { compileFlag } from './experiment.ts';
import { readFiles, targetingsByFlag } from './files.ts';
import { builtIns } from './property.ts';
import { warn, type Scope } from './scope.ts';

/**
 * CloudBees' configuration as code, described in docs/formats/cloudbees.md. The
 * source joins a folder into `{cloudbees: 1, experiments, target_groups}`, with
 * each file under its name.
 */
export const cloudbees: Format = {
  synonyms: [...builtIns],

  detect: ({ cloudbees, type }) =>
    typeof cloudbees === 'number' || isFileType(type),

  *compile(document, compilation) {
    checkRoot(document);
    const { problems } = compilation;
    const flags = new Map<string, Declaration<Result>>();
    const groups = new Map<string, Declaration<boolean>>();
    const createScope = (part: Part): Scope => ({
      part,
      flags,
      groups,
      compilation,
    });

    const groupFiles = yield* readFiles(document, 'target-group', problems);
    for (const { name, field } of groupFiles) {
      const earlier = groups.get(name);
      if (earlier) {
        const message = 'is defined more than once. This one is ignored.';
        warn(createScope(earlier.part), field.get('name'), message);
        continue;
      }
      const group = compilation.declare<boolean>('target group', field, name);
      group.define(() => compileTargetGroup(field, createScope(group.part)));
      groups.set(name, group);
      yield;
    }

    const experiments = yield* readFiles(document, 'experiment', problems);
    const declared = yield* mapInSteps(
      yield* targetingsByFlag(experiments),
      ([key, targetings]) => {
        const files = targetings.map(({ experiment }) => experiment);
        const flag = declareFlag(key, files, compilation);
        flags.set(key, flag);
        return { flag, targetings };
      },
    );
    const compiled = yield* mapInSteps(declared, ({ flag, targetings }) => ({
      part: flag.part,
      evaluate: flag.define(() =>
        compileFlag(targetings, createScope(flag.part)),
      ),
      client: true,
      track: true,
    }));
    yield* reportCycles(compilation.parts);
    return compiled;
  },
};

function isFileType(type: unknown): boolean {
  return type === 'experiment' || type === 'target-group';
}

function checkRoot(document: Field): void {
  if (isFileType(document.get('type').value)) return;
  const version = document.get('cloudbees');
  if (version.value === 1) return;
  if (version.present)
    version.expected('1, the version that this release reads');
  document.fail(
    'must be a folder with "experiments" and "target_groups", or one file of those.',
  );
}

/** An edit to any experiment that configures a flag changes that flag. */
function declareFlag(
  key: string,
  experiments: readonly Field[],
  compilation: Compilation,
): Declaration<Result> {
  const [first = new Field(null), ...others] = new Set(experiments);
  const flag = compilation.declare<Result>('flag', first, key);
  for (const [index, field] of others.entries()) {
    const other = compilation.part('experiment', field, `${key} ${index}`);
    flag.part.uses.set(other, field);
  }
  return flag;
}
