import type { Compilation } from '../../compiler/compilation.ts';
import { reportCycles } from '../../compiler/dependencies.ts';
import { Field } from '../../compiler/field.ts';
import type { Format } from '../../compiler/format.ts';
import type { Part } from '../../compiler/part.ts';
import { errorResult, type Evaluator, type Result } from '../../result.ts';
import { compileTargetGroup } from './condition.ts';
import { compileFlag } from './experiment.ts';
import { readFiles, targetingsByFlag } from './files.ts';
import { builtIns } from './property.ts';
import { warn, type Entry, type Scope } from './scope.ts';

/**
 * CloudBees' configuration as code, described in docs/formats/cloudbees.md. The
 * source joins a folder into `{cloudbees: 1, experiments, target_groups}`, with
 * each file under its name.
 */
export const cloudbees: Format = {
  shape: 'a folder with "experiments" and "target_groups"',

  synonyms: [...builtIns],

  detect: ({ cloudbees, type }) =>
    typeof cloudbees === 'number' || isFileType(type),

  compile(document, compilation) {
    checkRoot(document);
    const { problems } = compilation;
    const flags = new Map<string, Entry<Result>>();
    const groups = new Map<string, Entry<boolean>>();
    const scopeOf = (part: Part): Scope => ({
      part,
      flags,
      groups,
      compilation,
    });

    for (const { name, field } of readFiles(
      document,
      'target-group',
      problems,
    )) {
      const part =
        groups.get(name)?.part ?? compilation.part('target group', field, name);
      if (groups.has(name)) {
        const message = 'is defined more than once. This one is ignored.';
        warn(scopeOf(part), field.get('name'), message);
        continue;
      }
      const holds = part.failWhenReached(() =>
        compileTargetGroup(field, scopeOf(part)),
      );
      groups.set(name, { part, evaluate: compilation.once(part, holds) });
    }

    // Flags can depend on later ones, so all are declared before any is compiled.
    const experiments = readFiles(document, 'experiment', problems);
    const declared = [...targetingsByFlag(experiments)].map(
      ([key, targetings]) => {
        const files = targetings.map(({ experiment }) => experiment);
        const part = declareFlag(key, files, compilation);
        const flag = { part, evaluate: uncompiled, client: true, track: true };
        const evaluate = compilation.once(part, (context, now) =>
          flag.evaluate(context, now),
        );
        flags.set(key, { part, evaluate });
        return { flag, targetings };
      },
    );
    for (const { flag, targetings } of declared) {
      flag.evaluate = flag.part.failWhenReached(() =>
        compileFlag(targetings, scopeOf(flag.part)),
      );
    }
    reportCycles(compilation.parts);
    return declared.map(({ flag }) => flag);
  },
};

const uncompiled: Evaluator = () =>
  errorResult('PARSE_ERROR', 'the flag did not compile.');

function isFileType(type: unknown): boolean {
  return type === 'experiment' || type === 'target-group';
}

function checkRoot(document: Field): void {
  if (isFileType(document.get('type').value)) return;
  const version = document.get('cloudbees');
  if (version.value === 1) return;
  if (version.present)
    version.expected('1, the version that this release reads');
  document.fail(`must be ${cloudbees.shape}, or one file of those.`);
}

/** An edit to any experiment that has a say about a flag changes that flag. */
function declareFlag(
  key: string,
  experiments: readonly Field[],
  compilation: Compilation,
): Part {
  const [first = new Field(null), ...others] = new Set(experiments);
  const part = compilation.part('flag', first, key);
  for (const [index, field] of others.entries()) {
    const other = compilation.part('experiment', field, `${key} ${index}`);
    part.uses.set(other, field);
  }
  return part;
}
