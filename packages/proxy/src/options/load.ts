import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { isObject, type Path } from '@flagrelay/core';
import {
  compareLocations,
  InputError,
  type Location,
  type Problem,
} from '../documents/input-error.ts';
import type { Locate } from '../documents/parse.ts';
import {
  configcatOptionsFile,
  inactiveOptions,
} from '../vendors/configcat/proxy-options.ts';
import { findConflicts, findIneffective } from './cross-check.ts';
import { rejectFlagFile } from './file-kind.ts';
import { applyRepair, findRepair } from './leniency.ts';
import { prepare, type Variables } from './prepare.ts';
import { describeIssue, formatSentence } from './problems.ts';
import { readOptionsFile } from './read.ts';
import {
  optionsSchema,
  resolveOptions,
  type Options,
  type WrittenOptions,
} from './schema.ts';
import {
  findForgottenSections,
  isInUse,
  listDisabledSections,
} from './sections.ts';
import { buildOptionsShape, getValueAt, type Shape } from './shape.ts';
import { VariableOverlay } from './variables.ts';

export interface OptionsInput {
  readonly variables: Variables;
  /** The variables that stand for command-line flags, each with its flag. */
  readonly flagNames?: Readonly<Record<string, string>>;
  readonly file?: string | undefined;
  /** Stands in for the file. */
  readonly preset?: Record<string, unknown>;
}

export interface LoadedOptions {
  readonly options: Options;
  readonly warnings: readonly Problem[];
  /** Finds the line or the variable that sets an option. */
  readonly locate: (path: Path, inKey?: boolean) => Location | undefined;
}

/** The options file to use when none is named, if there is one. */
export function defaultOptionsFile(variables: Variables): string | undefined {
  return ['/etc/flagrelay/options.yml', configcatOptionsFile(variables)].find(
    (file) => existsSync(file),
  );
}

/** Throws `InputError`, with every mistake and its place. */
export async function loadOptions({
  variables,
  flagNames = {},
  file,
  preset = {},
}: OptionsInput): Promise<LoadedOptions> {
  const parsed = file === undefined ? undefined : await readOptionsFile(file);
  if (parsed) rejectFlagFile(parsed);
  const shape = buildOptionsShape();
  const inFile: Problem[] = [];
  const fromFile = prepare(parsed?.value ?? preset, shape, [], {
    folder: file === undefined ? '.' : dirname(file),
    variables: parsed && variables,
    spellings: parsed?.spellings,
    report: (problem) => inFile.push(problem),
  });
  if (!isObject(fromFile)) {
    throw new InputError({ file, message: 'the options must be a map.' });
  }
  const found: Problem[] = [];
  const overlay = new VariableOverlay(variables, (it) => found.push(it));
  const written = overlay.apply(fromFile, shape);
  found.push(...inFile.filter(({ path = [] }) => !overlay.findOrigin(path)));
  const { valid, unlocated } = check(written, found, shape, overlay);

  // A flag is typed on purpose, whereas a variable may come with an image.
  const overrides = overlay
    .findOverrides(parsed ? fromFile : {}, written)
    .filter(({ name }) => !flagNames[name]);
  let locateInFile: Locate | undefined;
  const locate: LoadedOptions['locate'] = (path, inKey) => {
    const variable = overlay.findOrigin(path);
    if (variable) return { file: flagNames[variable] ?? `$${variable}` };
    return (locateInFile ??= parsed?.locator())?.(path, inKey);
  };
  const problems = unlocated.map((problem): Problem => ({
    ...locate(problem.path ?? [], problem.inKey),
    severity: problem.severity,
    message: formatSentence(problem),
  }));
  for (const { path, name } of overrides) {
    const message = `is overridden by the variable ${name}, which has a different value`;
    problems.push({
      ...parsed?.locator()(path, true),
      severity: 'warning',
      message: formatSentence({ path, message }),
    });
  }
  const text = JSON.stringify(parsed?.value ?? null);
  const isUsedInFile = (name: string): boolean => text.includes(`\${${name}}`);
  problems.sort(compareLocations).push(...overlay.unused(isUsedInFile));
  if (!valid || problems.some(({ severity }) => !severity)) {
    throw new InputError(...problems);
  }
  return { options: resolveOptions(valid), warnings: problems, locate };
}

/** Applies the schema, and goes on past the mistakes that ConfigCat Proxy allows. */
function check(
  written: unknown,
  found: readonly Problem[],
  root: Shape,
  overlay: VariableOverlay,
): { valid: WrittenOptions | undefined; unlocated: Problem[] } {
  const disabled = listDisabledSections(written, root);
  const context = {
    root,
    unused: [...disabled, ...inactiveOptions.map(({ path }) => path)],
    findOrigin: (path: Path) => overlay.findOrigin(path),
  };
  const unlocated = findForgottenSections(written, disabled);
  const seen = new Set<string>();
  let repaired = written;
  const settle = (problem: Problem): void => {
    const id = `${String(problem.inKey)} ${problem.path?.join() ?? ''}`;
    if (!problem.severity) {
      if (seen.has(id)) return;
      seen.add(id);
    }
    const repair = findRepair(problem, { ...context, written });
    if (!repair) unlocated.push(problem);
    else repaired = applyRepair(repaired, repair);
    if (repair?.warning) unlocated.push(repair.warning);
  };
  found.forEach(settle);

  // A section's own rules are checked only once its members are valid.
  for (;;) {
    const checked = repaired;
    const { data: valid, error } = optionsSchema.safeParse(checked);
    for (const issue of error?.issues ?? []) {
      describeIssue(issue, checked, root).forEach(settle);
    }
    if (repaired !== checked) continue;
    if (error && unlocated.every(({ severity }) => severity)) {
      unlocated.push(
        ...error.issues.flatMap((it) => describeIssue(it, checked, root)),
      );
    }
    unlocated.push(...crossCheck(written, valid !== undefined));
    if (valid)
      unlocated.push(...findConflicts(valid), ...findIneffective(valid));
    return { valid, unlocated };
  }
}

/** What concerns several sections, or is worth a warning. */
function crossCheck(written: unknown, isValid: boolean): Problem[] {
  const idsIn = (key: string): string[] =>
    Object.keys(getValueAt(written, [key]) ?? {});
  const [environments, sdks] = [idsIn('environments'), idsIn('sdks')];
  const problems: Problem[] = sdks
    .filter((id) => environments.includes(id))
    .map((id) => ({
      path: ['sdks', id],
      inKey: true,
      message: 'is also the id of an environment. Rename one.',
    }));
  for (const { path, advice } of inactiveOptions) {
    if (!isInUse(getValueAt(written, path))) continue;
    const message = `is not supported, and has no effect. ${advice}`;
    problems.push({ path, inKey: true, severity: 'warning', message });
  }
  if (isValid && environments.length + sdks.length === 0) {
    problems.push({
      path: ['environments'],
      message:
        'is empty, so there is nothing to serve. Give a flag file ("flagrelay serve flags.yml"), an options file ("-c options.yml") or FLAGRELAY_ENVIRONMENTS.',
    });
  }
  return problems;
}
