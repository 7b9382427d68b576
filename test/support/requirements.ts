import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, it } from 'vitest';

/** The first of these programs that is on the PATH. */
export function findProgram(...names: string[]) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return names
    .flatMap((name) => folders.map((folder) => join(folder, name)))
    .find((path) => {
      try {
        accessSync(path, constants.X_OK);
        return true;
      } catch {
        return false;
      }
    });
}

/**
 * A suite that needs something besides Node, such as `{ nginx: findProgram('nginx') }`.
 * Without it the suite says that it was skipped, or fails in CI.
 */
export function describeWith(
  needs: Record<string, unknown>,
  name: string,
  body: () => void,
) {
  const missing = Object.keys(needs).filter((need) => !needs[need]);
  if (missing.length === 0) return describe(name, body);
  const reason = `"${name}" needs ${missing.join(' and ')}`;
  if (!process.env.CI) process.stderr.write(`Skipped: ${reason}.\n`);
  it.skipIf(!process.env.CI)(reason, () => {
    throw new Error(reason);
  });
}
