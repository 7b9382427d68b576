import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
} from 'node:fs';
import { join } from 'node:path';
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { root } from '../support/process.ts';

// Nothing here imports vitest, so that benchmarks can use it too.

const run = promisify(execFile);
const cache = join(root, 'node_modules/.cache/interop');

/** How long a suite may take to install its clients, from cold caches. */
export const installTimeoutMs = 600_000;

/** Installs python/requirements.txt, once, and gives that Python's path. */
export async function installPython() {
  const requirements = join(root, 'test/interop/python/requirements.txt');
  const pins = createHash('sha1').update(readFileSync(requirements));
  const venv = join(cache, `python-${pins.digest('hex').slice(0, 12)}`);
  if (!existsSync(venv)) {
    // Suites run side by side, so an environment appears whole or not at all.
    mkdirSync(cache, { recursive: true });
    const draft = mkdtempSync(`${venv}-`);
    try {
      await run('python3', ['-m', 'venv', draft]);
      const install = ['-m', 'pip', 'install', '--no-compile', '-r'];
      await run(join(draft, 'bin/python'), [...install, requirements]);
      if (!existsSync(venv)) renameSync(draft, venv);
    } finally {
      rmSync(draft, { recursive: true, force: true });
    }
  }
  return join(venv, 'bin/python');
}

/** Builds the program in go/, and gives its path. */
export async function buildGoClient() {
  const program = join(cache, 'go-client');
  const cwd = join(root, 'test/interop/go');
  const env = { ...process.env, CGO_ENABLED: '0' };
  await run('go', ['build', '-o', program, '.'], { cwd, env });
  return program;
}
