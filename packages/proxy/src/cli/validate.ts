import type { FormatName } from '@flagrelay/core';
import {
  formatProblem,
  InputError,
  type Problem,
} from '../documents/input-error.ts';
import type { DocumentLimits } from '../documents/syntax.ts';
import { checkOptions } from './check-options.ts';
import { loadPath } from './load-path.ts';
import { plural, print, printJson } from './output.ts';

export interface ValidateFlags {
  readonly config?: string;
  readonly format?: FormatName;
  readonly json?: boolean;
  readonly strict?: boolean;
}

interface Report {
  readonly problems: Problem[];
  /** A line for each input that could be read. */
  readonly summaries: string[];
}

/** `flagrelay validate`. Warnings fail it only with `strict`. */
export async function validate(
  paths: readonly string[],
  { config, format, json, strict }: ValidateFlags,
): Promise<number> {
  const report: Report = { problems: [], summaries: [] };
  if (config !== undefined) await checkRelay(config, report);
  for (const path of paths) await checkFlags(path, format, report);

  const problems = report.problems.map((problem) => ({
    ...problem,
    severity: problem.severity ?? 'error',
  }));
  const valid = problems.every(
    ({ severity }) => severity === 'warning' && !strict,
  );
  if (json) printJson({ valid, problems });
  else
    print([...problems.map(formatProblem), ...(valid ? report.summaries : [])]);
  return valid ? 0 : 1;
}

async function checkRelay(file: string, report: Report): Promise<void> {
  await collect(report, async () => {
    const { options, problems } = await checkOptions(file);
    const environments = Object.values(options.environments);
    report.problems.push(...problems);
    report.summaries.push(
      `${file} is valid: ${plural(environments.length, 'environment')}`,
    );
    for (const { source, offline } of environments) {
      if (source.type !== 'file' || offline.enabled) continue;
      await checkFlags(source.path, source.format, report, options.limits);
    }
  });
}

async function checkFlags(
  path: string,
  format: FormatName | undefined,
  report: Report,
  limits?: DocumentLimits,
): Promise<void> {
  await collect(report, async () => {
    const { flags, problems } = await loadPath(path, format, limits);
    for (const { file, line, column, severity, message } of problems) {
      report.problems.push({ file, line, column, severity, message });
    }
    report.summaries.push(
      `${path} is valid: ${plural(flags.keys.length, 'flag')} in the ${flags.format} format`,
    );
  });
}

async function collect(
  report: Report,
  check: () => Promise<void>,
): Promise<void> {
  try {
    await check();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    report.problems.push(...error.problems);
  }
}
