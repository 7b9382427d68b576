import { findStartErrors, findStartWarnings } from '../app/preflight.ts';
import type { Problem } from '../documents/input-error.ts';
import { loadOptions } from '../options/load.ts';
import type { Options } from '../options/schema.ts';

/**
 * Finds what a start with these options would, apart from faults in flag files.
 * Throws `InputError` if the options do not load.
 */
export async function checkOptions(
  file: string,
): Promise<{ options: Options; problems: Problem[] }> {
  const { options, warnings, locate } = await loadOptions({
    file,
    variables: process.env,
  });
  const found = [
    ...(await findStartErrors(options)),
    ...(await findStartWarnings(options)),
  ].map(({ path, ...problem }) => ({
    ...(path ? locate(path) : { file }),
    ...problem,
  }));
  return { options, problems: [...warnings, ...found] };
}
