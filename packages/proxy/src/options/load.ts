import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { isObject, type Path } from '@flagrelay/core';
import {
  compareLocations,
  InputError,
  type Problem,
} from '../documents/input-error.ts';
import {
  parseFile,
  findSyntaxByName,
  type Parsed,
} from '../documents/parse.ts';
import { readContent } from '../documents/read.ts';
import { defaultDocumentLimits } from '../documents/syntax.ts';
import { yaml } from '../documents/yaml.ts';
import {
  configcatOptionsFile,
  inactiveOptions,
} from '../vendors/configcat/proxy-options.ts';
import { prepare, type Variables } from './prepare.ts';
import { describeIssue, formatSentence } from './problems.ts';
import { optionsSchema, resolveOptions, type Options } from './schema.ts';
import { buildOptionsShape, getValueAt } from './shape.ts';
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
  const shape = buildOptionsShape();
  const unlocated: Problem[] = [];
  const report = (path: Path, message: string): void => {
    unlocated.push({ path, message });
  };

  const unset: Problem[] = [];
  const fromFile = prepare(parsed?.value ?? preset, shape, [], {
    folder: file === undefined ? '.' : dirname(file),
    variables: parsed && variables,
    report: (path, message) => unset.push({ path, message }),
  });
  if (!isObject(fromFile)) {
    throw new InputError({ file, message: 'the options must be a map.' });
  }
  const overlay = new VariableOverlay(variables, report);
  const written = overlay.apply(fromFile, shape);
  unlocated.push(...unset.filter(({ path = [] }) => !overlay.findOrigin(path)));

  const outcome = optionsSchema.safeParse(written);
  const reported = new Set(unlocated.map(({ path = [] }) => path.join()));
  for (const issue of outcome.error?.issues ?? []) {
    const isAboutValue = issue.code !== 'unrecognized_keys';
    if (isAboutValue && reported.has(issue.path.join())) continue;
    reported.add(issue.path.join());
    unlocated.push(...describeIssue(issue, written, shape));
  }
  unlocated.push(...crossCheck(written, outcome.success));

  // A flag is typed on purpose, whereas a variable may come with an image.
  const overrides = overlay
    .findOverrides(parsed ? fromFile : {}, written)
    .filter(({ name }) => !flagNames[name]);
  const locate =
    unlocated.length + overrides.length > 0 ? parsed?.locator() : undefined;
  const problems = unlocated.map((problem): Problem => {
    const { path = [], inKey, severity } = problem;
    const variable = overlay.findOrigin(path);
    const place = variable
      ? { file: flagNames[variable] ?? `$${variable}` }
      : locate?.(path, inKey);
    return { ...place, severity, message: formatSentence(problem) };
  });
  for (const { path, name } of overrides) {
    const message = `is overridden by the variable ${name}, which has a different value`;
    problems.push({
      ...locate?.(path, true),
      severity: 'warning',
      message: formatSentence({ path, message }),
    });
  }
  const text = JSON.stringify(parsed?.value ?? null);
  const isUsedInFile = (name: string): boolean => text.includes(`\${${name}}`);
  problems.sort(compareLocations).push(...overlay.unused(isUsedInFile));
  if (!outcome.success || problems.some(({ severity }) => !severity)) {
    throw new InputError(...problems);
  }
  return { options: resolveOptions(outcome.data), warnings: problems };
}

async function readOptionsFile(path: string): Promise<Parsed> {
  const { isFolder, files } = await readContent(path, defaultDocumentLimits);
  if (isFolder || !files[0]) {
    throw new InputError({
      file: path,
      message: 'this is a folder, not a file.',
    });
  }
  return parseFile(
    files[0],
    defaultDocumentLimits,
    findSyntaxByName(path) ?? yaml,
  );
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

function isInUse(value: unknown): boolean {
  if (!isObject(value)) return value !== undefined;
  return value.enabled !== false && Object.values(value).some(isInUse);
}
